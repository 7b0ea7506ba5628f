"""Renewal edges, the master equation and cascades."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.cascades import (
    acceleration,
    cascades,
    laws,
    mean_field,
    percolation,
    rates,
    regimes,
    true_edges,
)

TOPIC = Topic(
    rank=3,
    name="renewal",
    title="Cascades on renewal edges",
    introduction="Unicomb, Iñiguez, Gleeson and Karsai (2021) ask how bursts of contacts change "
    "the speed of a cascade. A node's risk depends on its recent contacts with infected "
    "neighbours, and a little noise infects nodes from outside. An edge's state j is its number "
    "of contacts in the last window η. E is the chance of each state, and μ and ν are the rates "
    "of stepping up and down. The paper's master equation treats each edge as a walk with those "
    "rates and no memory, which makes cascades on bursty edges too slow. The same equation, with "
    "its edges matched to the true process, is checked here too.",
    steps=(
        acceleration.acceleration,
        regimes.noise_share,
        regimes.maps,
        laws.gap_laws,
        rates.methods,
        rates.identities,
        rates.fluxes,
        rates.rate_figure,
        rates.moment_figure,
        cascades.markov_walk,
        cascades.reduction,
        cascades.noise_only,
        cascades.engines,
        percolation.boundary,
        true_edges.renewal_edges,
        true_edges.correlated_gaps,
        mean_field.class_flux_figure,
    ),
)
