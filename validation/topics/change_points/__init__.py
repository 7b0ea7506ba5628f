"""Markov order and change points (Peixoto and Gauvin, 2018)."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.change_points import (
    blocks,
    enumeration,
    false_positives,
    paper,
    planted,
    school_day,
)

TOPIC = Topic(
    rank=5,
    name="segment",
    title="Markov order and change points",
    introduction=(
        "Peixoto and Gauvin (2018) read a recording as a sequence of tokens, each the pair of one"
        " contact. In a Markov chain of order n, the chance of the next token depends on the last"
        " n, so order 0 has no memory. These chances may change abruptly at change points, which"
        " cut the sequence into segments. The paper finds both change points and memory in real"
        " contacts, and says that outbreaks need both. Its figures come first, and then sequences"
        " whose true order and changes are known."
    ),
    steps=(
        paper.figures,
        planted.stationary,
        planted.changes,
        school_day.hidden_memory,
        false_positives.persistence,
        false_positives.rearrangements,
        false_positives.row_order,
        enumeration.optimum,
        enumeration.posterior,
        planted.generation,
        blocks.enumerated,
        blocks.planted,
    ),
)
