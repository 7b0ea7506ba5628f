"""Hiraoka and Jo (2018): spreading on links with correlated bursts."""

from smoulder.validation.topics import Topic
from smoulder.validation.topics.bursts import geometric, lattice, link, networks, swapped

TOPIC = Topic(
    rank=2,
    title="Correlated bursts: Hiraoka and Jo (2018)",
    introduction=(
        "A gap is the time between two successive contacts on a link. Gaps follow a power law "
        "with the exponent α, from a minimum of 1 to a cutoff at 1,000, unless another law is "
        "named; a smaller α is burstier. The memory M is the correlation between one gap and the "
        "next. The paper creates it by swapping gaps in a long sequence, and its claims are judged "
        "with swapping. smoulder's default is a Gaussian copula, which draws each gap given the "
        "last and can be solved. In two-step contagion a node is infected at its second contact "
        "with infected nodes; in probabilistic contagion each contact infects with the chance η. "
        "On a tree whose nodes have k links each, an outbreak grows like exp(a t). The growth "
        "rate a is called a₀ when there is no memory, and ⟨r_s⟩ is the mean time from a node's "
        "infection to the first infection that it causes. No simulation uses a solver."
    ),
    steps=[
        swapped.swapped_lattices,
        networks.finite_networks,
        link.one_and_two_steps,
        link.probabilistic,
        geometric.geometric_decay,
        link.whole_law,
        link.generators_differ,
        lattice.known_rates,
        lattice.two_step_lattice,
        lattice.probabilistic_lattice,
        networks.engines,
        networks.time_to_half,
    ],
)
