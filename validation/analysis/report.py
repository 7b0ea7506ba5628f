"""From contacts to a report: a page on one pathogen, and a page on the contacts themselves."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import smoulder as sm
from smoulder._checks import positive, probability, shown
from smoulder._internal import internal
from smoulder._io.files import FilePath
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, draw_key, recorded_seed
from smoulder._spelling import given
from smoulder._units import Time
from smoulder.contacts import Contacts
from smoulder.contacts.observation import Observed, merging_text, observe, period, some_contacts
from smoulder.notes import Note, Notes, gather, rank
from smoulder.notes.inputs import notes_of
from smoulder.notes.table import Rank
from smoulder.reading.contacts import ContactsLike
from smoulder.results import Result, result
from smoulder.rules.base import Rule
from smoulder.rules.measures import ScenarioLike, as_scenarios
from smoulder.rules.named import parse_rule
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.simulate.recordings.comparison import people_under
from smoulder.simulate.recordings.people import Factors
from smoulder.validation.analysis import details
from smoulder.validation.analysis.pathogen import front
from smoulder.validation.analysis.pathogen.assumptions import Wishes, assume, without_strays
from smoulder.validation.page import Front, Section, note_on_figures, write_page
from smoulder.validation.report_folder import ReportFolder

FILES = (
    *("epidemic_curve", "assumptions", "groups", "nodes", "measures", "final_size", "causes"),
    *("activity", "degrees", "gaps", "memory", "edge_states", "cascade_windows"),
    *("change-points", "segments", "segment-blocks", "segment-mixing"),
    *("gap_fits", "gap_ranking", "gap_parameters", "dar", "dar_fit"),
    *("outbreak", "outbreak_times", "ladder"),
)
"""The names of all the figures and tables that a report can have."""
_DETAILS = "The contacts' timing, and models"


@result
class Analysis(Result):
    """What `analyze` found. Whatever it left out is None, with the reason in `left_out`.

    With `quick`, all that belongs to the second page is None.

    Attributes
    ----------
    report : Path
        The first page.
    summary : str
        The findings in plain words.
    nodes, pairs, contacts, events : int
        Events are what is left of the contacts after merging at `merge`, for the second page.
    burstiness, memory : float
        B and M_1 of the events' gaps, each with its ``_stderr``.
    gaps, dar : dict
        The best gap law and the DAR(p) link: parameters, errors and verdict. ``gaps["text"]``
        is the law as ``--gaps`` takes it. `solvers.fit_gaps` and `solvers.fit_dar` give the models.
    epidemic : dict
        The pathogen's own figures, which the manual lists: its ``beta``, ``R_index`` and ``loop``,
        the ``mean_size``, the ``probability`` of a ``large`` outbreak, and so on.
    measures : list of dict
        For each measure, the values of `simulate.compare`.
    ladder : list of dict
        The ``factor`` by which each ``step`` from Poisson times to the data slows an infection
        without recovery, at two chances for each event.
    slowdown : float
        How many times longer the stronger of those takes on the data than at Poisson times.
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
    nodes: int
    pairs: int
    contacts: int
    events: int
    merge: float | None
    burstiness: float | None = None
    burstiness_stderr: float | None = None
    memory: float | None = None
    memory_stderr: float | None = None
    gaps: dict[str, Any] | None = None
    dar: dict[str, Any] | None = None
    epidemic: dict[str, Any] | None
    measures: list[dict[str, Any]] | None
    ladder: list[dict[str, Any]] | None = None
    slowdown: float | None = None
    outbreak: list[dict[str, Any]] | None = None
    segments: dict[str, Any] | None = None
    left_out: dict[str, str]
    seed: int
    _paragraphs: list[str]

    _computed: ClassVar = ("summary",)

    @property
    def summary(self) -> str:
        """The findings in plain words."""
        return " ".join(self._paragraphs)

    @internal
    def paragraphs(self) -> list[str]:
        """The summary, one subject at a time."""
        return self._paragraphs

    def _rows(self) -> list[tuple[str, str]]:
        return [("report", str(self.report)), *(("", text) for text in self._paragraphs)]


def _is_caution(note: Note) -> bool:
    """Whether a note is shown at the top of the page.

    The advice to add runs is not, since a report's runs are many, and its reader cannot change
    them.
    """
    return rank(note) < Rank.REMARK and note.code != "few-runs-dominate"


def _facts(whole: Contacts, used: Contacts, notes: Notes, seed: int) -> dict[str, object]:
    facts: dict[str, object] = {}
    if (reading := whole.reading) is not None:
        columns = ", ".join(f"{role} = {name}" for role, name in reading.columns.items())
        facts["Read"] = (
            f"{reading.rows:,} rows, with the columns {columns}; {reading.self_loops:,} self-loops "
            f"dropped and {reading.repeats:,} repeats merged."
        )
    facts["Observed"] = (
        f"{len(used):,} contacts among {used.nodes:,} people, from {used.as_stamp(used.start)} to "
        f"{used.as_stamp(used.end)}."
    )
    if remarks := [note for note in notes if not _is_caution(note)]:
        facts["Notes"] = " ".join(remarks)
    errors = "A number after ± is the simulation's standard error, and covers nothing else."
    return facts | {"Errors": errors, "Seed": seed, "smoulder": sm.__version__}


def _spread_on(whole: Contacts, observed: Any, merge: Any) -> Contacts:
    """The contacts on which the pathogen spreads. Only a `merge` that is a time applies to them."""
    contacts = without_strays(whole) if observed is None else whole.during(observed)
    if merge is None or (isinstance(merge, str) and merge == "auto"):
        return contacts
    seen = observe(contacts, None, merge)
    text = f"{merging_text(seen.merge, whole.unit)} The pathogen has one chance at each event."
    return seen.events.with_notes(Note("pathogen-on-events", text) if seen.merge else None)


def _write(
    folder: ReportFolder,
    title: str,
    first: front.FirstPage | str,
    second: details.SecondPage | None,
    cautions: list[Note],
    facts: dict[str, object],
) -> Path:
    """Write the pages. `first` is the reason why there are no answers, if there are none."""
    links = {f"{_DETAILS} →": "details.html"} if second else {}
    if isinstance(first, str):
        opening, paragraphs, sections = Front({}, cautions, [], None), [f"Left out. {first}"], []
    else:
        main, paragraphs, sections = first.headline, first.paragraphs, first.sections
        opening = Front(first.assumptions, cautions, main.numbers, main.plot)
    with folder.writing() as path:
        page = write_page(path, title, paragraphs, facts, sections, links=links, front=opening)
        if second is not None:
            back, lead = {"← The outbreak": "index.html"}, Front({}, cautions, [], None)
            about = second.paragraphs, facts, second.sections
            write_page(
                path, f"{title}: their timing", *about, name="details", links=back, front=lead
            )
    return page


def analyze(
    contacts: ContactsLike,
    out: FilePath = "analysis",
    *,
    rule: Rule | str | None = None,
    away: Time | None = None,
    observed: Observed | None = None,
    merge: Time | None = "auto",
    step: Time | None = None,
    window: Time | None = None,
    prob: float = 1.0,
    title: str | None = None,
    rng: Rng = 0,
    R_index: float | None = None,
    attack_rate: float | None = None,
    calendar: str | None = None,
    susceptibility: Factors = None,
    infectivity: Factors = None,
    measures: Iterable[ScenarioLike] | Mapping[str, ScenarioLike] | ScenarioLike | None = None,
    quick: bool = False,
) -> Analysis:
    """Write a report on contacts: how far an outbreak spreads, to whom, and what would stop it.

    A second page has the data's burstiness, memory and change points, and the fitted models. A part
    that the data are too small for is left out, with the reason.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    out : path
        The folder that gets ``index.html``, ``details.html``, and the PDF and CSV files.
    rule : SI, Steps, SIR or SIS, optional
        The pathogen, which acts on the contacts as they were recorded. By default it is SIR with
        R_index = 2, infectious for about a quarter of the recording and latent for half as long.
    away : time, optional
        A silence after which a person may have been away, for a second presence null model. By
        default four hours where the unit is known, and otherwise a twentieth of the recording.
    observed, step, window
        As in `solvers.measure`. The window for the edge states is by default the mean gap.
    merge : time, "auto" or None
        ``"auto"`` merges a sensor's repeats, and only for the second page. A time merges contacts
        for the pathogen too.
    prob : float
        The chance that an event infects, for the strong infection that the second page sets beside
        the null models. The weak one has a twentieth of it. If it is below 1, the default `rule`
        has it too.
    title : str, optional
        The page's heading. By default it names the file.
    rng : int or Generator
    R_index, attack_rate, calendar, susceptibility, infectivity, measures : optional
        As in `simulate.compare`. By default the measures are the same doses for each of the largest
        groups, and isolation.
    quick : bool
        Write only the first page.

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
    scenarios = dict(as_scenarios(measures or ()))
    whole, streams = some_contacts(contacts), np.random.default_rng(seed).spawn(5)
    files = [contacts] if isinstance(contacts, str | os.PathLike) else whole.source_files
    name = Path(files[0]).name if files else "the data"
    away = None if away is None else whole.length_of("away", away)
    recording, spread_on = _spread_on(whole, observed, None), _spread_on(whole, observed, merge)
    both_ways = recording.undirected()
    seen = observe(both_ways, None, details.sensor_repeats(both_ways) if merge == "auto" else merge)
    wishes = Wishes(pathogen, prob, R_index, attack_rate, calendar, susceptibility, infectivity)
    with progress("Analysing", front.PARTS + details.PARTS * (not quick)) as advance:
        attempt, first, assumed = details.Attempts(lambda done: None), None, gather()
        if attempt("epidemic", lambda: period(details.enough(spread_on, "contacts"))):
            scene, assumed = assume(spread_on, wishes, draw_key(streams[4]))
            people_under(scene, scenarios)  # A mistake in them is found before the runs.
            other_way = spread_on.undirected() if whole.directed else None
            if whole.shows_direction:
                other_way = _spread_on(whole.as_directed(), observed, merge)
            first = front.first_page(scene, scenarios, other_way, streams[4], advance)
        attempt.advance, settings = advance, details.Settings(seen.merge, step, window, prob, away)
        second = None if quick else details.second_page(recording, settings, streams, attempt)
    sections: list[Section] = [s for page in (first, second) if page for s in page.sections]
    notes = gather(
        assumed,
        first.notes if first else None,
        notes_of([spread_on, pathogen]),
        note_on_figures(sections),
    )
    cautions = [note for note in notes if _is_caution(note)]
    facts, title = _facts(whole, recording, notes, seed), title or f"Contacts in {name}"
    page = _write(folder, title, first or attempt.reasons["epidemic"], second, cautions, facts)
    opening = [" ".join(first.assumptions.values())] if first else []
    return Analysis(
        report=page,
        nodes=recording.nodes,
        pairs=recording.pairs,
        contacts=len(recording),
        events=len(seen.events),
        merge=seen.merge,
        epidemic=first.values if first else None,
        measures=first.measures if first else None,
        **(second.values if second else {}),
        left_out=attempt.reasons,
        seed=seed,
        notes=notes,
        _paragraphs=[*opening, *(t for part in (first, second) if part for t in part.paragraphs)],
    )
