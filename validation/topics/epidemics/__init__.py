"""Epidemics that end: solved against simulated, and where the threshold lies."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.epidemics import agreement, courses, thresholds, weights

TOPIC = Topic(
    rank=6,
    title="Epidemics that end",
    introduction=(
        "None of the four papers lets a node recover on model links. Here a node is infectious for "
        "a random time, and infects along each link whose passage time is shorter than that. The "
        "solver for large random networks is judged against simulation on each link process, "
        "and so is the whole course in time, which it finds by message passing."
    ),
    steps=(
        agreement.solved_and_simulated,
        agreement.engines,
        thresholds.figure,
        courses.against_equations,
        courses.from_a_share,
        courses.from_one_source,
        weights.strong_ties,
    ),
)
