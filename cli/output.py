"""Printing: a readable table or one JSON object on stdout, and progress on a terminal's stderr."""

import functools
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from smoulder._io.files import strict_json
from smoulder._plots import panels, save_figure
from smoulder._printing import cell
from smoulder._printing import rows as printed_rows
from smoulder._runtime.progress import Advance, listener
from smoulder.notes import gather, joined

_OPTIONAL = ("nodes", "links", "time_unit", "fit_stderr")
"""The values that are left out of an answer, in JSON too, when they do not apply."""
_WIDTH_IN_FILES = 160
"""The width at which lines are folded when the output is not a terminal."""


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that a label cannot drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def show(
    values: Mapping[str, Any],
    as_json: bool,
    *,
    table: Mapping[str, Iterable[Any]] | None = None,
    hide: Sequence[str] = (),
) -> None:
    """Print a command's answer.

    JSON gets all of `values`, less those of `_OPTIONAL` that are empty. A reader gets those not in
    `hide`, one to a line, then the notes, and then the columns of `table`. The notes are those
    under ``notes``, and JSON also gets their texts joined as ``note``.
    """
    notes = gather(values.get("notes"))
    values = {
        name: value
        for name, value in values.items()
        if name not in ("note", "notes") and (name not in _OPTIONAL or value not in (None, ""))
    }
    if as_json:
        print(strict_json(values | ({"note": joined(notes)} if notes else {}) | {"notes": notes}))
        return
    shown: dict[str, Any] = {}
    for name, value in values.items():
        if name == "simulated":
            shown |= {f"simulated {key}": estimate for key, estimate in value.items()}
        elif name not in hide:
            shown[name] = value
    rows = [*printed_rows(shown), *(("note", note) for note in notes)]
    rows = [(name, printable(text)) for name, text in rows]
    terminal = sys.stdout.isatty()
    width = shutil.get_terminal_size().columns if terminal else _WIDTH_IN_FILES
    indent = max((len(name) for name, _ in rows), default=0) + 2
    if table or any(
        indent + len(text) > width or not (name + text).isascii() for name, text in rows
    ):
        lines = _laid_out(rows, table, None if terminal else width)
    else:  # Short lines need no layout, and loading Rich would take longer than many answers.
        bold = terminal and os.name == "posix" and os.environ.get("TERM", "dumb") != "dumb"
        style = functools.partial(typer.style, bold=True) if bold else str
        lines = [style(name) + " " * (indent - len(name)) + text for name, text in rows]
    print("\n".join(line.rstrip() for line in lines))


def print_table(table: Mapping[str, Iterable[Any]]) -> None:
    """Print columns under their names, and a blank line."""
    lines = _laid_out([], table, None if sys.stdout.isatty() else _WIDTH_IN_FILES)
    print("\n".join(line.rstrip() for line in lines), end="\n\n")


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """Print prose in lines short enough to read, with a blank line after each paragraph."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else 100
    for paragraph in paragraphs:
        print(textwrap.fill(printable(paragraph), width, break_on_hyphens=False), end="\n\n")


def _laid_out(
    rows: list[tuple[str, str]], table: Mapping[str, Iterable[Any]] | None, width: int | None
) -> list[str]:
    """The lines of the named values and of the table, folded to the width."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(highlight=False, width=width)
    lines = Table.grid(padding=(0, 2))
    lines.add_column(style="bold", no_wrap=True)
    lines.add_column(overflow="fold")
    for row in rows:
        lines.add_row(*map(Text, row))
    blocks: list[Any] = [lines]
    if table:
        columns = Table(box=None, pad_edge=False)
        for name in table:
            columns.add_column(Text(printable(name)), overflow="fold")
        for cells in zip(*table.values(), strict=True):
            columns.add_row(*map(Text, map(printable, map(cell, table, cells))))
        blocks += ["", columns] if rows else [columns]
    with console.capture() as capture:
        for block in blocks:
            console.print(block)
    return capture.get().splitlines()


def tell(kind: str, message: str) -> None:
    """Print an error or a note as one line on stderr."""
    print(f"{kind}: {printable(' '.join(message.split()))}", file=sys.stderr, flush=True)


def estimates(simulated: Any, keys: Iterable[str]) -> dict[str, dict[str, Any]]:
    """These values of a simulated result, each as its ``mean`` and its ``stderr``."""
    return {
        key: {"mean": getattr(simulated, key), "stderr": getattr(simulated, f"{key}_stderr")}
        for key in keys
    }


def plot_together(ax: Any, results: Iterable[Any]) -> None:
    """Plot the results that are not None, with a legend if there are several lines."""
    for result in results:
        if result is not None:
            result.plot(ax)
    if len(ax.get_legend_handles_labels()[0]) > 1 and ax.get_legend() is None:
        ax.legend()


def draw(path: Path | None, *results: Any) -> None:
    """Plot the results on one pair of axes, if ``--plot`` asked for a file."""
    if path is not None:
        figure, (ax,) = panels(width=6.4, height=4.4)
        plot_together(ax, results)
        save_figure(figure, path)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Draw the library's progress on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield
        return

    @functools.cache
    def display() -> Any:
        from rich.console import Console
        from rich.progress import Progress

        return Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)

    @contextmanager
    def bar(label: str, total: int | None) -> Iterator[Advance]:
        bars = display()
        if not bars.tasks:
            bars.start()
            bars.console.show_cursor()  # Ctrl-C leaves no time to bring it back.
        task = bars.add_task(label, total=total)
        try:
            yield lambda done: bars.advance(task, done) if task in bars.task_ids else None
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()

    token = listener.set(bar)
    try:
        yield
    finally:
        listener.reset(token)
