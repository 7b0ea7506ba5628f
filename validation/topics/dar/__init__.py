"""Williams, Lillo and Latora (2019): spreading on DAR(p) links."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.dar import graphs, link, outbreaks, process, train

TOPIC = Topic(
    rank=1,
    title="DAR(p) links: Williams, Lillo and Latora (2019)",
    introduction=(
        "A link copies one of its last p states with probability q, and is otherwise present with "
        "probability y. A contact infects with probability λ. Unless a check says otherwise, the "
        "simulation is the direct engine, which steps every link by Eq. 1 and uses no solver."
    ),
    steps=[
        link.passage_against_memory,
        link.slowest_memory,
        link.whole_law,
        link.long_memory,
        train.against_exact,
        train.past_exact,
        train.p_max_map,
        graphs.exact_against_numeric,
        graphs.small_graphs,
        graphs.phase_diagram,
        outbreaks.engines,
        outbreaks.large_network,
        process.stationarity,
        process.autocorrelation,
    ],
)
