"""The result of a solved epidemic."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from smoulder._arrays import Floats
from smoulder._plots import axes, styled
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.questions.answers import SolvedAnswer
from smoulder.questions.epidemics import draw_course
from smoulder.results import result

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@result
class Epidemic(SolvedAnswer):
    """An epidemic on a large random network. The first six values are for one random source.

    Attributes
    ----------
    transmissibility : float
        The chance that an infected node passes the infection over one link before it recovers.
    R0 : float
        The mean number of nodes infected by one that was itself infected along a link.
    threshold : float
        The chance per contact at which `R0` is 1. It is NaN if there is none up to 1.
    probability : float
        The chance of a large outbreak: one that reaches a fixed share of the nodes.
    final_size : float
        That share.
    growth_rate : float
        The a in exp(a t), while the outbreak is small. It is NaN if `R0` is 1 or less.
    times, curve, cumulative : ndarray or None
        From the share `initial`: the share of all nodes that is infected and has not yet recovered,
        and the share that has ever been infected. On `DAR` links the times are the steps 0, 1, 2,
        …, unless there are thousands. Otherwise they lie closest where the curves bend most.
    peak, peak_time : float or None
        The maximum of `curve`, and its time.
    method : str
    error : float
        The estimated relative error of the transmissibility, at `beta` and at the threshold. Near
        the threshold the last three values are small, and their relative errors are larger by
        about 1 / (`R0` − 1). With `initial` it also covers each curve, relative to its maximum, and
        the finite size of a given graph.
    fit_stderr : float or None
        Where the link came from a fit, the standard error that the fit implies for `R0`.
    """

    transmissibility: float
    R0: float
    threshold: float
    probability: float
    final_size: float
    growth_rate: float
    times: Floats | None = None
    curve: Floats | None = None
    cumulative: Floats | None = None
    peak: float | None = None
    peak_time: float | None = None
    method: str
    error: float
    _by_node: dict[str, Any] | None = None

    _main: ClassVar = "R0"

    def without_numbers(self, reason: str) -> Self:
        blank = {"chance": np.nan, "probability": np.nan}
        return replace(
            super().without_numbers(reason), _by_node=self._by_node and self._by_node | blank
        )

    def to_frame(self) -> "pd.DataFrame":
        """The curves, if they were solved, and otherwise the values as one row."""
        import pandas as pd

        curves = {"times": self.times, "curve": self.curve, "cumulative": self.cumulative}
        if self.times is not None:
            return pd.DataFrame(curves)
        return super().to_frame().drop(columns=[*curves, "peak", "peak_time"])

    def by_node(self) -> "pd.DataFrame":
        """Each ``node`` of a weighted graph, with its ``degree``, ``chance`` and ``probability``.

        The chance is that a large outbreak reaches the node, and its mean is `final_size`. The
        probability is that the node starts one, and its mean is `probability`. The degree counts
        the links of a weight above 0.
        """
        import pandas as pd

        if self._by_node is None:
            raise InputError(
                f"Without {named('weight')} only the degrees are used, so nodes are all alike: "
                f"give it, or use {named('simulate.epidemic')}."
            )
        labels = pd.Series(np.fromiter(self._by_node["node"], object), dtype=object)
        return pd.DataFrame(self._by_node | {"node": labels})

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the two curves until they level off. `style` sets the lines' properties.

        Without `initial` there are no curves, and the values that lie from 0 to 1 are drawn.
        """
        if self.times is None or self.curve is None or self.cumulative is None:
            ax, names = axes(ax), ("final_size", "probability", "threshold", "transmissibility")
            points = [getattr(self, name) for name in names], [n.replace("_", " ") for n in names]
            ax.plot(*points, **styled(style, marker="o", linestyle="", label="solved"))
            ax.set(xlabel="chance, or share of nodes", xlim=(-0.02, 1.02), ymargin=0.15)
            return ax
        moving = np.abs(self.curve - self.curve[-1]) > 0.002 * self.curve.max()
        moving |= self.cumulative < 0.998 * self.cumulative[-1]
        shown = slice(np.flatnonzero(moving).max(initial=0) + 2)
        curves = (self.cumulative[shown], None), (self.curve[shown], None)
        return draw_course(ax, self.times[shown], curves, style)
