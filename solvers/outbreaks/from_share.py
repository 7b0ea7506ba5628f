"""Adding the course from a share of initial cases to a solved epidemic."""

import math
from dataclasses import replace
from typing import Any

from smoulder._spelling import named
from smoulder.networks.degrees import DegreeLaw
from smoulder.networks.graphs import Network
from smoulder.notes import Note
from smoulder.questions.populations import degree_law_of
from smoulder.solvers.epidemics.generating import Degrees
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.results import Epidemic
from smoulder.solvers.epidemics.transmissibility import Transmissibility
from smoulder.solvers.outbreaks import finite_size
from smoulder.solvers.outbreaks.course import highest_point, solve_course


def with_course(
    found: Epidemic,
    spread: Transmissibility,
    latent: Period,
    given: DegreeLaw | Network,
    initial: float,
) -> Epidemic:
    """`found`, with the curves, their peak, and what they add to the error and the notes."""
    law = degree_law_of(given)
    degrees = Degrees.of(law.degrees, law.probabilities)
    course = solve_course(spread, latent, degrees, initial)
    peak, time, earliest = highest_point(course, latent.discrete)
    error, notes = found.error + course.error, []
    if spread.period.longest == math.inf:
        time = math.inf
        notes.append(Note("no-peak", "Nobody recovers, so the curve never passes a peak."))
    elif earliest < time:
        text = f"The curve is level from t = {earliest:.4g} up to peak_time."
        notes.append(Note("no-peak", text))
    text = (
        f"From this {named('initial')} the epidemic reaches a share of "
        f"{course.cumulative[-1]:.4g}, where cumulative ends. The solved probability and "
        "final_size are for a single source."
    )
    notes.append(Note("single-source-values", text))
    if isinstance(given, Network):
        error += finite_size.of_course(degrees, found.R0, initial, given.nodes)
        notes += finite_size.cautions(error, given, given.nodes, "simulate.epidemic")
    curves: dict[str, Any] = {
        "times": course.times,
        "curve": course.curve,
        "cumulative": course.cumulative,
    }
    return replace(found, **curves, peak=peak, peak_time=time, error=error).with_notes(notes)
