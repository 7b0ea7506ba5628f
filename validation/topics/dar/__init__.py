"""Williams, Lillo and Latora (2019): spreading on DAR(p) links."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.dar import (
    graphs,
    link,
    outbreak_map,
    outbreaks,
    process,
    sizes,
    train,
)

TOPIC = Topic(
    rank=1,
    title="DAR(p) links: Williams, Lillo and Latora (2019)",
    introduction=(
        "Time runs in steps, and at each step a link is present (a contact) or absent. With "
        "probability q it copies its own state of 1 to p steps ago, and otherwise it is present "
        "with probability y. So p is the length of its memory, q is the memory's strength, and y "
        "is the share of steps with a contact. A contact infects with probability λ. The passage "
        "time is the number of steps that the infection takes from one node to another, and p_max "
        "is the memory length at which its mean is longest. We simulate in three ways. The direct "
        "engine steps every link at every time. The shortest-path engine draws each link's delay "
        "and finds the quickest paths. Neither uses a solver. The binomial engine, for networks in "
        "which every pair is linked, draws the number of new infections from one link's solved "
        "passage times. Equations and figures are numbered as in the paper."
    ),
    steps=[
        outbreaks.large_network,
        outbreak_map.beyond_the_paper,
        link.passage_against_memory,
        link.slowest_memory,
        graphs.phase_diagram,
        sizes.larger_networks,
        process.autocorrelation,
        link.long_memory,
        train.p_max_map,
        graphs.small_graphs,
        link.whole_law,
        train.against_exact,
        train.past_exact,
        graphs.exact_against_numeric,
        outbreaks.engines,
        process.stationarity,
    ],
)
