"""Hiraoka and Jo (2018): spreading on links with correlated bursts."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.bursts import lattice, link, networks

TOPIC = Topic(
    rank=2,
    title="Correlated bursts: Hiraoka and Jo (2018)",
    introduction=(
        "The gaps between a link's contacts follow a power law with exponent α, minimum 1 and "
        "cutoff 1,000, unless a check names another law. Successive gaps have the correlation M, "
        "from a Gaussian copula unless a check names the paper's gap swapping. The paper simulates "
        "the growth rate a and the shortest time ⟨r_s⟩; here both are solved too. No simulation "
        "uses a solver."
    ),
    steps=[
        link.one_and_two_steps,
        link.probabilistic,
        link.whole_law,
        link.generators_differ,
        lattice.known_rates,
        lattice.two_step_lattice,
        lattice.probabilistic_lattice,
        networks.engines,
        networks.finite_networks,
    ],
)
