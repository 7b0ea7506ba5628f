"""Renewal edges, the master equation and cascades."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.cascades import (
    cascades,
    figures,
    mean_field,
    percolation,
    rates,
    true_edges,
)

TOPIC = Topic(
    rank=3,
    name="renewal",
    title="Cascades on renewal edges",
    introduction="Unicomb, Iñiguez, Gleeson and Karsai (2021). An edge's state j is its number of "
    "events in the last window η. Its law E and its rates μ and ν feed a master equation, which "
    "treats each edge as a Markov walk with those rates. That makes cascades on bursty edges too "
    "slow. The same equation, with its edges matched to the true process, is checked here too.",
    steps=(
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
        figures.noise_share,
        figures.maps,
        figures.gap_laws,
    ),
)
