"""The early growth of an outbreak on any link process, simulated."""

from smoulder._checks import integer
from smoulder._runtime.streams import Rng, draw_key
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreesLike
from smoulder.questions.answers import question
from smoulder.questions.branching import branching
from smoulder.rules.base import Rule
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate.epidemics.growth import SimulatedGrowthRate, grow_trees
from smoulder.simulate.table import SIMULATIONS


@question
def growth_rate(
    link: LinkLike,
    rule: Rule,
    degree: DegreesLike | None = None,
    *,
    degrees: DegreesLike | None = None,
    method: str = "auto",
    runs: int = 10_000,
    rng: Rng = None,
) -> SimulatedGrowthRate:
    """Grow outbreaks on a Bethe lattice, and fit ⟨I(t)⟩ ∼ exp(a t) (Hiraoka and Jo, 2018, Eq. 12).

    Parameters
    ----------
    link, rule, degree, degrees
        As in `solvers.growth_rate`. With a degree law the tree is the configuration model's.
    method : str
        ``"direct"`` follows every infection while ⟨I(t)⟩ grows 2,000-fold, as the paper does. If
        the transmission time hardly varies, the curve is then still a staircase, and the fit is
        biased. ``"thinned"``, the default, follows a dwindling random share of the infections
        and weights them up. That leaves ⟨I(t)⟩ unbiased, and reaches 20 generations or more.
        Neither uses a solver.
    runs : int
        Outbreaks, at least 20; with memory, as many again for a₀. ⟨r_s⟩ (Eq. 13) is the mean
        over as many nodes, or over 20,000 if that is more.
    rng : int or Generator, optional

    Returns
    -------
    SimulatedGrowthRate
        With `rate`, `relative_rate` and `shortest_mean`, each with its standard error.

    Raises
    ------
    LimitError
        Past 1,000 further links a node.
    ToleranceError
        If too few runs keep growing to fit a rate.

    Examples
    --------
    >>> growth = simulate.growth_rate(sm.Renewal(sm.Exponential(1)), sm.SI(0.5), degree=4, rng=1)
    >>> abs(growth.rate - 1) < 4 * growth.rate_stderr
    True
    """
    link = as_link(link)
    SIMULATIONS.find("growth_rate", link, rule)
    tree = branching(rule, degree, degrees)
    return grow_trees(
        link, rule, tree, method, integer("runs", runs, least=20, most=MAX_RUNS), draw_key(rng)
    )
