"""One self-contained HTML page, with each figure also as PDF and each table as CSV."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

from smoulder._io.files import FilePath, whole_file, write_csv, write_text
from smoulder._io.replacing import replaced_together
from smoulder._plots import drawn
from smoulder._printing import brief
from smoulder._rendering import font_note, rendering
from smoulder.notes import Note
from smoulder.validation.checks import Check
from smoulder.validation.claims import HOW_JUDGED, Claim

_SHOWN_ROWS = 40
"""The most rows of a table that the page shows. Its CSV file has them all."""
_NO_DEFAULT_LAYOUT: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}


@dataclass(frozen=True)
class Plot:
    """A figure and the numbers in it. `name` is the stem of its PDF and CSV files."""

    name: str
    title: str
    caption: str
    figure: Figure
    table: pd.DataFrame

    @cached_property
    def pictures(self) -> tuple[str, bytes]:
        """The figure as a PNG in base64, and as a PDF. Both are drawn on first use."""
        with rendering(), rc_context(_NO_DEFAULT_LAYOUT):
            return _png(self.figure), drawn(self.figure, "pdf")


@dataclass(frozen=True)
class Finding:
    """Something measured or left out, with no pass or fail. With a `name`, its table is saved.

    The page shows the table's numbers to so many `digits`; the saved file has them all. If there is
    a table `shown`, such as one in words, the page has that in its place.
    """

    title: str
    text: str
    table: pd.DataFrame | None = None
    name: str | None = None
    digits: int = 6
    shown: pd.DataFrame | None = None


Item = Check | Claim | Plot | Finding


@dataclass(frozen=True)
class Section:
    """A part of a page. A `folded` one shows only its title until it is opened."""

    title: str
    introduction: str
    items: Sequence[Item]
    folded: bool = False


@dataclass(frozen=True)
class Front:
    """The first screen of a report on an outbreak.

    `numbers` holds each large number as text, and what it is. `curve` stands beside them.
    """

    assumptions: Mapping[str, str]
    cautions: Sequence[str]
    numbers: Sequence[tuple[str, str]]
    curve: Plot | None


def _png(figure: Figure) -> str:
    """The figure as a PNG in base64. Its layout is fixed first, or saving would draw it twice."""
    buffer = io.BytesIO()
    figure.set_dpi(110)
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format="png", dpi="figure")
    return base64.b64encode(buffer.getvalue()).decode()


def _cell(value: Any, digits: int) -> str:
    """As `brief`, with no exponent for a number of everyday size."""
    if isinstance(value, float) and 1 <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):,.12g}"
    return brief(value, digits)


def _offset(row: Any) -> float | None:
    """Where a row's error bar stands on its strip, in standard errors from the expected value."""
    if not row.stderr > 0 or pd.isna(row.found - row.expected):
        return None
    return max(-7.0, min(7.0, (row.found - row.expected) / row.stderr))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(brief=_cell, offset=_offset, kind=lambda item: type(item).__name__)
    text = resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    return environment.from_string(text)


def note_on_figures(sections: Sequence[Section]) -> Note | None:
    """The note for the page and for its result, if some labels cannot be drawn."""
    items = (item for section in sections for item in section.items)
    return font_note(*(item.figure for item in items if isinstance(item, Plot)))


@replaced_together()
def write_page(
    out: FilePath,
    title: str,
    headline: str | Sequence[str],
    facts: Mapping[str, object],
    sections: Sequence[Section],
    *,
    level: float = 0.0,
    name: str = "index",
    links: Mapping[str, str] | None = None,
    front: "Front | None" = None,
) -> Path:
    """Write ``index.html`` and its PDF and CSV files into the folder `out`; return the page's path.

    `headline` is a paragraph, or several. `level` is the p-value below which a statistical check
    fails. The page is called `name`, and `links` lead from it to others, by their file names. With
    a `front` it opens with that. All text is escaped. The files replace the old ones together.
    """
    folder = Path(out)
    items = [item for section in sections for item in section.items]
    items += [front.curve] if front and front.curve else []
    saved = [item for item in items if isinstance(item, Plot | Finding) and item.name]
    if len({item.name for item in saved}) < len(saved):
        raise ValueError("Two figures or tables of one page share a name.")
    pictures = {}
    for item in saved:
        if item.table is not None:
            write_csv(folder / f"{item.name}.csv", item.table)
        if isinstance(item, Plot):
            pictures[item.name], pdf = item.pictures
            with whole_file(folder / f"{item.name}.pdf") as temporary:
                temporary.write_bytes(pdf)
    checks = [item for item in items if isinstance(item, Check)]
    papers: dict[str, list[Claim]] = {}
    for claim in (item for item in items if isinstance(item, Claim)):
        if claim.figure not in (None, *(item.name for item in saved)):
            raise ValueError(f"A claim points to {claim.figure}, which is not on the page.")
        papers.setdefault(claim.paper, []).append(claim)
    page = _template().render(
        title=title,
        headline=[headline] if isinstance(headline, str) else headline,
        facts=facts,
        sections=sections,
        level=level,
        links=links or {},
        front=front,
        papers=papers,
        how_judged=HOW_JUDGED,
        pictures=pictures,
        judged=bool(checks),
        failures=[check for check in checks if not check.passed(level)],
        shown_rows=_SHOWN_ROWS,
    )
    write_text(folder / f"{name}.html", page)
    return folder / f"{name}.html"
