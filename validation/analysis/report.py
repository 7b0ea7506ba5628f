"""From contacts to one page: measure them, fit the models, and spread on them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._checks import positive, probability, shown
from smoulder._internal import internal
from smoulder._io.files import FilePath
from smoulder._runtime.background import alongside
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, recorded_seed
from smoulder._spelling import given
from smoulder.contacts import Contacts
from smoulder.contacts.observation import Observed, merging_text, observe, some_contacts
from smoulder.notes import gather
from smoulder.reading.contacts import ContactsLike
from smoulder.results import Result, result
from smoulder.rules.base import Rule
from smoulder.rules.named import parse_rule
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis import cascades, description, fits, outbreak, risk
from smoulder.validation.analysis.change_points import change_point_section
from smoulder.validation.page import Finding, Section, note_on_figures, write_page
from smoulder.validation.report_folder import ReportFolder

T = TypeVar("T")

_FEWEST_EVENTS = 20
FILES = (
    *("activity", "degrees", "gaps", "memory", "edge_states", "cascade_windows"),
    *("change-points", "segments", "segment-blocks", "segment-mixing"),
    *("gap_fits", "gap_ranking", "gap_parameters", "dar", "dar_fit"),
    *("outbreak", "outbreak_times", "ladder", "nodes", "final_size", "groups"),
)
"""The names of all the figures and tables that a report can have."""


@result
class Analysis(Result):
    """What `analyze` found. Whatever it left out is None, with the reason in `left_out`.

    Attributes
    ----------
    report : Path
        The page.
    summary : str
        The findings in plain words.
    nodes, pairs, contacts, events : int
        Events are what is left of the contacts after merging at `merge`.
    burstiness, memory : float
        B and M_1 of the events' gaps, each with its ``_stderr``.
    gaps, dar : dict
        The best gap law and the DAR(p) link: parameters, errors and verdict. ``gaps["text"]``
        is the law as ``--gaps`` takes it. `solvers.fit_gaps` and `solvers.fit_dar` give the models.
    epidemic : dict
        For the pathogen: the ``mean_size``, the ``probability`` of reaching ``large`` nodes and the
        ``large_size`` then, the ``half_time`` and ``ninety_time``, the nodes ``most_at_risk`` and
        ``most_infectious``, and any ``groups``.
    ladder : list of dict
        The ``factor`` by which each ``step`` from Poisson times to the data slows an outbreak, at
        two chances of infection.
    slowdown : float
        How many times longer an outbreak takes on the data than at Poisson times.
    outbreak : list of dict
        The half time and the slowdown for every null model and fitted model.
    segments : dict
        The Markov ``order``, the ``change_points`` and their ``change_times``, and ``log_odds``.
        Above a ``stationary_p`` of 0.05, the changes may be persistence alone. ``shuffled_order``
        is the best order once rows that share a timestamp are shuffled.
    left_out : dict
    seed : int
    """

    report: Path
    summary: str
    nodes: int
    pairs: int
    contacts: int
    events: int
    merge: float | None
    burstiness: float
    burstiness_stderr: float
    memory: float
    memory_stderr: float
    gaps: dict[str, Any] | None
    dar: dict[str, Any] | None
    epidemic: dict[str, Any] | None
    ladder: list[dict[str, Any]] | None
    slowdown: float | None
    outbreak: list[dict[str, Any]] | None
    segments: dict[str, Any] | None
    left_out: dict[str, str]
    seed: int
    _paragraphs: list[str]

    @internal
    def paragraphs(self) -> list[str]:
        """The summary, one subject at a time."""
        return self._paragraphs


class _Attempts:
    """Does the parts of a report, and keeps the reasons why some could not be done."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self.reasons: dict[str, str] = {}
        self._advance = advance

    def __call__(self, part: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except sm.SmoulderError as error:
            self.reasons[part] = str(error)
            return None
        finally:
            self._advance(1)

    def findings(self) -> list[Finding]:
        return [Finding(f"Left out: {part}", reason) for part, reason in self.reasons.items()]

    def section(self, title: str, part: str) -> Section:
        return Section(title, f"Left out. {self.reasons[part]}", [])


def _measure(contacts: Contacts, window: float | None, **settings: Any) -> Measurements:
    """Measure, with the mean gap for a window unless one is given."""
    found = solvers.measure(contacts, window=window, **settings)
    if window is None and found.mean_gap < (found.events.end - found.events.start) / 2:
        return solvers.measure(contacts, window=float(f"{found.mean_gap:.2g}"), **settings)
    return found


def _enough(found: Measurements) -> Measurements:
    if len(found.events) < _FEWEST_EVENTS:
        raise sm.InputError(
            f"This needs at least {_FEWEST_EVENTS} events, and the data have {len(found.events)}."
        )
    return found


def _change_point_caveat(segments: dict[str, Any] | None, reasons: dict[str, str]) -> str:
    """Move the note out of `segments`: into the reasons if they were left out, else into words."""
    if segments is None or not (note := segments.pop("note")):
        return ""
    if segments["order"] is None:
        reasons["change points"] = note
        return ""
    return f"On the change points: {note[0].lower()}{note[1:]}"


def _facts(whole: Contacts, events: Contacts, merge: float | None, seed: int) -> dict[str, object]:
    facts: dict[str, object] = {}
    if (reading := whole.reading) is not None:
        columns = ", ".join(f"{role} = {name}" for role, name in reading.columns.items())
        facts["Read"] = " ".join(
            [
                f"{reading.rows:,} rows, with the columns {columns}; {reading.self_loops:,} "
                f"self-loops dropped and {reading.repeats:,} repeats merged.",
                *reading.notes,
            ]
        )
    facts["Observed"] = f"from {events.as_stamp(events.start)} to {events.as_stamp(events.end)}"
    return facts | {"Events": merging_text(merge), "Seed": seed, "smoulder": sm.__version__}


def analyze(
    contacts: ContactsLike,
    out: FilePath = "analysis",
    *,
    rule: Rule | str | None = None,
    away: float | None = None,
    observed: Observed | None = None,
    merge: float | str | None = "auto",
    step: float | None = None,
    window: float | None = None,
    prob: float = 1.0,
    title: str | None = None,
    rng: Rng = 0,
) -> Analysis:
    """Write a report on contacts: how far and how fast an outbreak spreads, to whom, and why.

    It goes on to the data's burstiness, memory and change points, and to the fitted models.

    A part that the data are too small for is left out, with the reason.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    out : path
        The folder that gets ``index.html``, and the PDF and CSV files.
    rule : SI, Steps, SIR or SIS, optional
        The pathogen, with its times in the data's unit. By default it is SIR: an event infects with
        the chance 0.1, and a node is infectious for a quarter of the recording on average.
    away : float, optional
        A silence after which a node may have been away, for a second presence null model. By
        default four hours where the unit is known, and otherwise a twentieth of the recording.
    observed, merge, step, window
        As in `solvers.measure`. Here sensor runs are merged by default, and the window for the
        edge states is the mean gap.
    prob : float
        The chance that an event infects, for the strong pathogen that is set beside the null
        models. The weak one has a twentieth of it. If it is below 1, the default `rule` has it too.
    title : str, optional
        The page's heading. By default it names the file.
    rng : int or Generator

    Returns
    -------
    Analysis
        The page's path, its summary, and its main numbers.

    Raises
    ------
    InputError
        If the contacts cannot be read, `rule` is a windowed one, or the report would replace a file
        that it is made from.

    Examples
    --------
    >>> found = sm.validation.analyze([(0, "ann", "bo"), (20, "bo", "cy")], "tiny")
    >>> found.report.name, found.gaps, "gap laws" in found.left_out
    ('index.html', None, True)
    """
    seed = recorded_seed(rng)
    prob = positive("prob", probability("prob", prob))
    pathogen = parse_rule(rule) if isinstance(rule, str) else rule
    if not isinstance(pathogen, SI | Steps | SIR | SIS | None):
        raise sm.InputError(f"{given('rule', shown(rule))} must be SI, Steps, SIR or SIS.")
    folder = ReportFolder(out, FILES, contacts, pathogen)
    away = None if away is None else positive("away", away)
    name = Path(contacts).name if isinstance(contacts, str | os.PathLike) else "the data"
    streams = np.random.default_rng(seed).spawn(5)
    whole = some_contacts(contacts)
    found = _measure(whole, window, observed=observed, merge=merge, step=step)
    unmerged, events, merge = observe(whole, observed).contacts, found.events, found.merge
    null = simulate.shuffle(events, "poisson", rng=streams[0])
    poisson = solvers.measure(null, window=found.window, lags=1)
    with (
        progress("Analysing", 6) as advance,
        alongside(lambda: cascades.cascade_section(_enough(found), streams[2])) as cascade_part,
        alongside(lambda: change_point_section(unmerged, streams[3])) as change_part,
    ):
        attempt = _Attempts(advance)
        gaps = attempt("gap laws", lambda: solvers.fit_gaps(whole, observed=observed, merge=merge))
        dar = attempt("DAR(p)", lambda: solvers.fit_dar(whole, found.step, observed=observed))
        unfitted = attempt.findings()
        answers = attempt(
            "epidemic", lambda: risk.risk_section(_enough(found).events, pathogen, prob, streams[4])
        )
        speed = attempt(
            "outbreak",
            lambda: outbreak.outbreak_section(_enough(found), (gaps, dar), prob, away, streams[1]),
        )
        windows = attempt("cascades", cascade_part)
        changes = attempt("change points", change_part)
    changing, segments = changes or (attempt.section("Change points", "change points"), None)
    rows = speed.rows if speed else None
    sections = [
        answers.section if answers else attempt.section(risk.TITLE, "epidemic"),
        speed.section if speed else attempt.section(outbreak.TITLE, "outbreak"),
        description.data_section(unmerged, found),
        changing,
        description.timing_section(found, poisson, dar),
        windows or attempt.section(cascades.TITLE, "cascades"),
        fits.fits_section(gaps, description.clear_memory(found), dar, unfitted, rows),
    ]
    headline = [*(answers.paragraphs if answers else ()), *([speed.text] if speed else ())]
    timing = description.burstiness_text(found, poisson), description.memory_text(found)
    caveat = _change_point_caveat(segments, attempt.reasons)
    paragraphs = [
        *filter(None, [*headline, " ".join(timing), fits.fits_text(gaps, dar, rows), caveat])
    ]
    summary = " ".join(paragraphs)
    notes = gather(whole.notes, note_on_figures(sections))
    headline = [*(headline or [summary]), *notes]
    facts = _facts(whole, events, merge, seed)
    with folder.writing() as path:
        page = write_page(path, title or f"Contacts in {name}", headline, facts, sections)
    return Analysis(
        report=page,
        notes=notes,
        summary=summary,
        nodes=events.nodes,
        pairs=unmerged.pairs,
        contacts=len(unmerged),
        events=len(events),
        merge=merge,
        burstiness=found.burstiness,
        burstiness_stderr=found.burstiness_stderr,
        memory=float(found.memory[0]),
        memory_stderr=float(found.memory_stderr[0]),
        gaps=fits.gap_values(gaps, rows) if gaps else None,
        dar=fits.dar_values(dar, rows) if dar else None,
        epidemic=answers.values if answers else None,
        ladder=speed.steps if speed else None,
        slowdown=rows[1]["slowdown"] if rows else None,
        outbreak=rows,
        segments=segments,
        left_out=attempt.reasons,
        seed=seed,
        _paragraphs=paragraphs,
    )
