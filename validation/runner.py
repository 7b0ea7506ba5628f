"""Run the topics, judge their checks together, and write the report."""

import os
import pkgutil
import platform
import time
import zlib
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import smoulder
from smoulder._checks import choice
from smoulder._io.files import FilePath, strict_json, write_text
from smoulder._runtime.cores import cores
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, recorded_seed
from smoulder._runtime.workers import run_in_workers
from smoulder.errors import InputError, ToleranceError
from smoulder.notes import Note, gather
from smoulder.results import Result, result
from smoulder.validation import published, topics
from smoulder.validation.checks import FALSE_ALARM, WEAKEST, Check, holds
from smoulder.validation.claims import VERDICTS, Claim
from smoulder.validation.page import Finding, Item, Plot, Section, note_on_figures, write_page
from smoulder.validation.report_folder import ReportFolder
from smoulder.validation.topics import Context, Topic

FORMAT = 1
_FILES = (
    *("dar-*", "bursts-*", "renewal-*", "epidemic-*", "segment-*"),
    *("cut_gaps", "replay_passage"),
)
"""The names of the report's figures and tables."""
_WITH_DATA = "segment"
_LONGEST_FIRST = ("renewal", "bursts", "epidemics", "dar")
_LIBRARIES = ("numpy", "scipy", "sympy", "mpmath", "numba")


@result
class Validation(Result):
    """The verdict of `validate`.

    Attributes
    ----------
    passed, failed : int
        Counts of checks.
    checks : list of dict
        Each with its topic, claim, statistic, p_value and whether it passed. For a statistical
        check, ``detects`` is the smallest relative error that it would detect.
    claims : list of dict
        The papers' claims, each with its paper, claim, evidence, figure and verdict:
        ``"reproduced"``, ``"differs"`` or ``"untested"``. One that differs fails nothing.
        ``where`` is its place in the paper, and ``caveat`` qualifies the verdict or is None.
    report : Path
        The page.
    seed : int
    """

    passed: int
    failed: int
    checks: list[dict[str, Any]]
    claims: list[dict[str, Any]]
    report: Path
    seed: int

    def to_frame(self) -> pd.DataFrame:
        """One row for each check."""
        return pd.DataFrame(self.checks)

    def _rows(self) -> list[tuple[str, str]]:
        return [row for row in super()._rows() if row[0] not in ("checks", "claims")]


def _load(only: str | Iterable[str] | None) -> dict[str, Topic]:
    found = {}
    for module in pkgutil.iter_modules(topics.__path__):
        topic = import_module(f"{topics.__name__}.{module.name}").TOPIC
        found[topic.name or module.name] = topic
    if only:
        names = [choice("topic", n, found) for n in ([only] if isinstance(only, str) else only)]
        found = {name: found[name] for name in names}
    return dict(sorted(found.items(), key=lambda entry: entry[1].rank))


def _run_topic(name: str, topic: Topic, seed: int, full: bool, data: tuple[Path, ...]) -> Section:
    items: list[Item] = []
    with progress(topic.title, len(topic.steps)) as advance:
        for step in topic.steps:
            rng = np.random.default_rng([seed, zlib.crc32(f"{name}.{step.__name__}".encode())])
            try:
                for item in step(Context(rng, full, data)):
                    items.append(item)
            except ToleranceError as error:
                claim = f"The step '{step.__name__}' reaches its tolerances."
                items.append(holds(claim, False, str(error), pd.DataFrame()))
            advance(1)
    return Section(topic.title, topic.introduction, items)


def _run_topics(
    chosen: dict[str, Topic], seed: int, full: bool, data: tuple[Path, ...]
) -> dict[str, Section]:
    """At default sizes most of the time is compiling and algebra, so topics run side by side.

    At full sizes each topic fills the cores by itself, and may fill the memory.
    """
    if full or len(chosen) == 1 or cores() == 1:
        return {name: _run_topic(name, topic, seed, full, data) for name, topic in chosen.items()}

    def work(name: str) -> Section:
        section = _run_topic(name, chosen[name], seed, full, data)
        for item in section.items:
            if isinstance(item, Plot):
                _ = item.pictures  # Drawn here, while the other topics still run.
        return section

    sections = {}
    # The longest topics start first. With recordings to judge, theirs is the longest of all.
    order = [*([_WITH_DATA] if data else []), *_LONGEST_FIRST, *chosen]
    names = sorted(chosen, key=order.index)
    arriving = run_in_workers(work, names, min(cores() + 1, len(chosen)), cores())
    with closing(arriving), progress("Validating", len(chosen)) as advance:
        for name, section in arriving:
            if isinstance(section, Exception):
                raise section
            sections[name] = section
            advance(1)
    return {name: sections[name] for name in chosen}


def _without_weak_checks(section: Section, level: float) -> Section:
    """A pass that would have missed a large error proves little, and is shown as a finding."""

    def judged(item: Item) -> Item:
        if not isinstance(item, Check) or item.p_value is None or not item.passed(level):
            return item
        if item.detects is not None and item.detects(level) <= WEAKEST:
            return item
        text = (
            f"The numbers agree ({item.statistic}), but this comparison is too rough to count as a "
            f"check. {item.sensitivity(level)}"
        )
        return Finding(item.claim, text, item.table)

    return replace(section, items=[judged(item) for item in section.items])


def _recordings(given: list[FilePath], fetch: bool) -> tuple[tuple[Path, ...], tuple[Note, ...]]:
    """Each file once, and the reader's notes. A bad file is refused now, and not minutes later."""
    paths = [*(map(published.fetch, published.RECORDINGS) if fetch else ()), *map(Path, given)]
    files = tuple({os.path.realpath(path.expanduser()): path for path in paths}.values())
    notes = [
        Note(note.code, f"{file.name}: {note}") if len(files) > 1 else note
        for file in files
        for note in smoulder.read_contacts(file).notes
    ]
    return files, gather(notes)


def _headline(claims: list[dict[str, Any]], checks: int, failed: int) -> list[str]:
    own = f"FAIL: {failed} of {checks} checks" if failed else f"PASS: all {checks} checks"
    own += f" on smoulder's own numbers {'failed' if failed else 'passed'}."
    if not claims:
        return [own]
    counts = [sum(claim["verdict"] == verdict for claim in claims) for verdict in VERDICTS]
    papers = (
        f"Do the papers' results reproduce? Of {len(claims)} main claims, {counts[0]} do, "
        f"{counts[1]} differ from what we find, and {counts[2]} could not be tested in this run. "
        "Read each verdict with its caveat."
    )
    return [papers, own]


def validate(
    out: FilePath = "report",
    *,
    only: str | Iterable[str] | None = None,
    full: bool = False,
    data: FilePath | Iterable[FilePath] | None = None,
    fetch: bool = False,
    rng: Rng = 0,
) -> Validation:
    """Solve, simulate and judge the papers' results, and write the report.

    Parameters
    ----------
    out : path
        The folder that gets ``index.html``, ``results.json``, and the PDF and CSV files.
    only : str or list of str, optional
        Topics to run, of ``dar``, ``bursts``, ``renewal`` (cascades), ``epidemics``, ``contacts``
        and ``segment`` (change points).
    full : bool
        Use sizes near the papers' own. It takes up to an hour.
    data : path or list of paths, optional
        Contact files on which to redraw the figures of Peixoto and Gauvin (2018), and to judge
        their claims about real contacts. Without any, the figures show a generated school day.
    fetch : bool
        Add that paper's own three recordings to `data`. They are downloaded unless they are in the
        user's cache. The variable ``SMOULDER_MIRROR`` replaces the publisher's address.
    rng : int or Generator
        A correct build fails on fewer than 1 seed in 1,000.

    Returns
    -------
    Validation
        The `claims` of the papers with their verdicts, and the `checks` on smoulder.

    Raises
    ------
    InputError
        If a topic is unknown, or a data file cannot be fetched, cannot be read or would be
        replaced.

    Examples
    --------
    >>> sm.validation.validate("report", only="contacts").failed
    0
    """
    began = time.perf_counter()
    chosen = _load(only)
    given = [data] if isinstance(data, str | os.PathLike) else list(data or ())
    folder = ReportFolder(out, _FILES, *given)
    if (given or fetch) and _WITH_DATA not in chosen:
        raise InputError(
            f"Only the topic '{_WITH_DATA}' uses a data file: add it, or drop the file."
        )
    files, notes = _recordings(given, fetch)
    seed = recorded_seed(rng)
    sections = _run_topics(chosen, seed, full, files)

    found = [item for section in sections.values() for item in section.items]
    random = sum(isinstance(item, Check) and item.p_value is not None for item in found)
    level = FALSE_ALARM / max(random, 1)
    sections = {name: _without_weak_checks(part, level) for name, part in sections.items()}
    items = [(name, item) for name, section in sections.items() for item in section.items]
    checks = [(name, item) for name, item in items if isinstance(item, Check)]
    claims = [
        {
            "paper": c.paper,
            "claim": c.claim,
            "verdict": c.verdict,
            "evidence": c.evidence,
            "figure": c.figure,
            "where": c.where,
            "caveat": c.caveat,
        }
        for c in found
        if isinstance(c, Claim)
    ]
    verdicts = [
        {
            "topic": name,
            "claim": check.claim,
            "passed": check.passed(level),
            "statistic": check.statistic,
            "p_value": check.p_value,
            "detects": check.detects and check.detects(level),
        }
        for name, check in checks
    ]
    failed = sum(not verdict["passed"] for verdict in verdicts)
    versions = {"smoulder": smoulder.__version__, "Python": platform.python_version()}
    versions |= {library: metadata.version(library) for library in _LIBRARIES}
    facts = {
        "Seed": seed,
        "Sizes": "full" if full else "default",
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Judging": f"{random} of the checks are statistical. Each fails at a p-value below "
        f"{level:.2g}, so "
        "that a correct build fails on fewer than 1 seed in 1,000.",
        "Computed in": f"{time.perf_counter() - began:.0f} s",
    }
    count = len(checks)
    parts = list(sections.values())
    notes = gather(notes, note_on_figures(parts))
    headline = [*_headline(claims, count, failed), *notes]
    record = {
        "format": FORMAT,
        "passed": count - failed,
        "failed": failed,
        "seed": seed,
        "full": full,
        "versions": versions,
        "level": level,
        "checks": [v | {"table": c.table} for v, (_, c) in zip(verdicts, checks, strict=True)],
        "claims": claims,
        "findings": [
            {"topic": name, "title": item.title, "text": item.text, "table": item.table}
            for name, item in items
            if isinstance(item, Finding)
        ],
    }
    with folder.writing() as path:
        write_text(path / "results.json", strict_json(record) + "\n")
        page = write_page(path, "smoulder validation report", headline, facts, parts, level=level)
    return Validation(
        passed=count - failed,
        failed=failed,
        checks=verdicts,
        claims=claims,
        report=page,
        seed=seed,
        notes=notes,
    )
