"""The early growth of an outbreak on any link process, solved."""

from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreesLike
from smoulder.questions.answers import question
from smoulder.questions.branching import branching
from smoulder.rules.base import Rule
from smoulder.solvers.epidemics.growth_rate import GrowthRate
from smoulder.solvers.table import SOLVERS


@question
def growth_rate(
    link: LinkLike,
    rule: Rule,
    degree: DegreesLike | None = None,
    *,
    degrees: DegreesLike | None = None,
    method: str = "auto",
) -> GrowthRate:
    """The rate at which an outbreak grows on a Bethe lattice or a configuration-model network.

    Hiraoka and Jo (2018) fit a in ⟨I(t)⟩ ∼ exp(a t) (Eq. 12) to simulations. It is the root of
    (k − 1) Q̂(a) = 1, where Q̂ is the Laplace transform of the transmission time r. The mean
    shortest time (Eq. 13) is ⟨r_s⟩ = ∫ P(r > t)^(k−1) dt. Both are good to 1e-7, relative,
    for independent gaps, and to 1e-4 for correlated ones. On `DAR` links the rate is per step.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    rule : SI or Steps
        `DAR` links take `SI` only. With recovery, use `epidemic`.
    degree : int, degree law or graph
        k. For a law, or a graph's degrees, ⟨k(k − 1)⟩/⟨k⟩ takes the place of k − 1, and ⟨r_s⟩ is
        averaged over the nodes that are reached along a link and have a further one.
    degrees
        Another name for `degree`, as in `cascade`.
    method : str
        ``"closed-form"`` serves exponential gaps without memory, and ``"numeric"`` all else.

    Returns
    -------
    GrowthRate
        With `rate`, `relative_rate` and `shortest_mean`. Where nothing grows, the rate is NaN.

    Raises
    ------
    InputError
        For `Bursts` made by swapping, unless the first contact infects: simulate those.
    ToleranceError
        If the rate cannot be found to that accuracy.

    Examples
    --------
    >>> link = sm.Bursts(sm.PowerLaw(alpha=1.5, min=1, cutoff=1000), memory=0.2)
    >>> growth = solvers.growth_rate(link, sm.Steps(2), degree=4)
    >>> round(growth.rate, 5), round(growth.relative_rate, 2)
    (0.01005, 0.74)
    """
    link = as_link(link)
    grow = SOLVERS.find("growth_rate", link, rule)
    tree = branching(rule, degree, degrees)
    return grow(link, rule, tree, method)
