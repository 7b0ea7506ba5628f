"""Putting the first page together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._runtime.background import alongside
from smoulder.contacts import Contacts
from smoulder.notes import Notes, gather
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.scene import Scene, chance_of
from smoulder.validation.analysis.pathogen import assumptions
from smoulder.validation.analysis.pathogen.causes import causes_section
from smoulder.validation.analysis.pathogen.course import Headline, headline
from smoulder.validation.analysis.pathogen.measures import Scenarios, measures_section
from smoulder.validation.analysis.pathogen.risk import risk_section
from smoulder.validation.analysis.pathogen.sensitivity import sensitivity
from smoulder.validation.analysis.pathogen.threshold import threshold_section
from smoulder.validation.page import Section

PARTS = 6
"""How often `first_page` reports its progress."""


@dataclass(frozen=True)
class FirstPage:
    """What the first page shows, and its values for programs."""

    assumptions: dict[str, str]
    headline: Headline
    paragraphs: list[str]
    sections: list[Section]
    values: dict[str, Any]
    measures: list[dict[str, Any]]
    notes: Notes


def first_page(
    scene: Scene,
    scenarios: Scenarios | None,
    other_way: Contacts | None,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> FirstPage:
    """All that the first page shows for one pathogen.

    `other_way` is the same contacts with their direction if `scene` has none, and the reverse.
    """

    def part(work: Callable[..., Any], *arguments: Any) -> Any:
        found = work(*arguments)
        advance(1)
        return found

    main: Headline = part(headline, scene, rng)
    studies = main.study.parts(PARTS - 1)
    with alongside(lambda: causes_section(studies[4], main)) as ladder:
        leaning, leans, sensitive = part(sensitivity, studies[0], main, other_way)
        people, groups, risks = part(risk_section, studies[1], main)
        measures, best, rows, notes = part(measures_section, studies[2], main, scenarios)
        threshold = part(threshold_section, studies[3])
        causes, why, factors = part(ladder)
    beta = chance_of(scene.rule)
    index = IndexCurve(scene)(beta or 0.0) if has_index(scene) else None
    values = {"rule": repr(scene.rule), "beta": beta, "R_index": index}
    values |= {"calendar": scene.timing.calendar, "loop": scene.loop}
    return FirstPage(
        assumptions.table(scene, index),
        main,
        [text for text in (main.text, leans, f"{groups} {best}".strip(), why) if text],
        [section for section in (leaning, people, measures, threshold, causes) if section],
        values | main.values | sensitive | risks | factors,
        rows,
        gather(main.notes, notes),
    )
