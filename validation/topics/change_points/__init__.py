"""Markov order and change points (Peixoto and Gauvin, 2018)."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.change_points import blocks, enumeration, illusions, paper, planted

TOPIC = Topic(
    rank=5,
    name="segment",
    title="Markov order and change points",
    introduction=(
        "Peixoto and Gauvin (2018) model a sequence of contacts as a Markov chain of order n whose"
        " transition probabilities change abruptly. The exact optimiser and the MCMC are judged"
        " against every partition of short sequences, and against planted orders and changes."
        " So are the tests for false changes, and the block model that finds who mixes with whom."
    ),
    steps=(
        enumeration.optimum,
        enumeration.posterior,
        planted.changes,
        planted.stationary,
        planted.generation,
        illusions.persistence,
        illusions.row_order,
        blocks.enumerated,
        blocks.planted,
        paper.figures,
    ),
)
