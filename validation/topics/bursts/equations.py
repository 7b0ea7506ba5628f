"""The equations that the paper fits to its simulations (14 to 20, and 30 to 32), fitted to ours.

A `table` is one from `grid.assemble`.

They describe the mean shortest time ⟨r_s⟩ and the relative growth rate a/a₀, as functions of the
degree k and the memory M. The topic's introduction defines these.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import sympy
from scipy.optimize import least_squares

from smoulder import SI, Steps, solvers
from smoulder._arrays import Floats
from smoulder.validation.topics.bursts.models import (
    ALPHAS,
    LOW_DEGREES,
    PROBABILISTIC,
    TWO_STEP,
)

RELATIVE_RATES: dict[SI | Steps, dict[int, tuple[str, tuple[float, ...]]]] = {
    TWO_STEP: {
        18: ("relative-growth", ALPHAS),
        19: ("relative-growth-broad", (1.5,)),
        20: ("relative-growth-narrow", (3,)),
    },
    PROBABILISTIC: {
        31: ("relative-growth-prob", ALPHAS),
        32: ("relative-growth-prob-broad", (1.5,)),
    },
}
"""Each equation for a/a₀, with its formula and the values of α to which the paper applies it."""

SHORTEST_TIMES: dict[SI | Steps, int] = {TWO_STEP: 17, PROBABILISTIC: 30}
STEPWISE, TOGETHER = "found as in the paper", "fitted together"


def _fit(model: Callable[..., Any], start: list[float], values: pd.Series) -> Floats:
    """The constants, none negative, with the least sum of squared relative errors."""
    wanted = values.to_numpy()
    fit = least_squares(lambda x: model(*x) / wanted - 1, start, bounds=(0, np.inf), x_scale="jac")
    return fit.x


def _eq15_at(rows: pd.DataFrame) -> tuple[float, ...]:
    """The f, g and δ of Eq. 15, ⟨r_s⟩ = f + g (k − 1)^(−δ), and its largest misfit in percent."""
    onward = rows.k.to_numpy() - 1.0

    def model(f: float, g: float, delta: float) -> Floats:
        return f + g * onward**-delta

    constants = _fit(model, [0.5, rows.shortest.max(), 1], rows.shortest)
    return *constants, 100 * np.abs(model(*constants) / rows.shortest - 1).max()


def eq15(table: pd.DataFrame) -> pd.DataFrame:
    """f, g and δ at each α and M, and the line g₀ + g₁M (Eq. 16) through each α's values of g."""
    fits = pd.DataFrame(
        [(*point, *_eq15_at(rows)) for point, rows in table.groupby(["alpha", "M"])],
        columns=["alpha", "M", "f", "g", "delta", "largest misfit (%)"],
    )
    for _, rows in fits.groupby("alpha"):
        fits.loc[rows.index, ["g1", "g0"]] = np.polyfit(rows.M, rows.g, 1, w=1 / rows.g)
    return fits


def _shortest(rows: pd.DataFrame, constants: dict[str, float]) -> Floats:
    """⟨r_s⟩ by Eq. 30. Eq. 17 is the case with the floor 1 and an exponent that is free of M."""
    memory, onward = rows.M.to_numpy(), rows.k.to_numpy() - 1.0
    exponent = constants["delta0"] + constants["delta1"] * memory
    return constants["epsilon"] + (constants["g0"] + constants["g1"] * memory) * onward**-exponent


def _stepwise(rule: SI | Steps, fits: pd.DataFrame) -> dict[str, float]:
    """The constants for one α as the paper finds them: from Eq. 15's at each value of M."""
    line = {"g0": fits.g0.iloc[0], "g1": fits.g1.iloc[0]}
    if rule == TWO_STEP:
        return line | {"delta0": fits.delta.mean(), "delta1": 0, "epsilon": 1}
    delta1, delta0 = np.polyfit(fits.M, fits.delta, 1)
    return line | {"delta0": delta0, "delta1": delta1, "epsilon": fits.f.mean()}


def _together(
    rule: SI | Steps, rows: pd.DataFrame, start: dict[str, float], *also_free: str
) -> dict[str, float]:
    """The constants for one α that bring Eq. 17 or 30 nearest to all of its shortest times."""
    free = ["g0", "g1", "delta0", *also_free] if rule == TWO_STEP else list(start)

    def constants(*values: float) -> dict[str, float]:
        return start | dict(zip(free, values, strict=True))

    guess = [max(start[name], 1e-6) for name in free]
    return constants(*_fit(lambda *x: _shortest(rows, constants(*x)), guess, rows.shortest))


def with_a_free_floor(table: pd.DataFrame) -> float:
    """Eq. 17's largest relative error if its floor is fitted too, and not fixed at 1."""
    fits, largest = eq15(table), []
    for alpha, rows in table.groupby("alpha"):
        start = _stepwise(TWO_STEP, fits[fits.alpha == alpha])
        constants = _together(TWO_STEP, rows, start, "epsilon")
        largest.append(np.abs(_shortest(rows, constants) / rows.shortest - 1).max())
    return float(max(largest))


@cache
def _formula(name: str) -> Callable[[dict[str, Any]], Any]:
    expression = solvers.formula(name).expression
    symbols = list(expression.free_symbols)
    function = sympy.lambdify(symbols, expression, "numpy")
    return lambda values: function(*(values[symbol.name] for symbol in symbols))


def predictions(rule: SI | Steps, table: pd.DataFrame) -> pd.DataFrame:
    """What each equation predicts, what was ``found``, and its relative ``error``, case by case.

    Eqs. 17 to 20 and 30 to 32 appear twice, once for each way of choosing their ``constants``.
    The ``effect`` is the logarithm of what the equation describes: a/a₀ itself, or else the value
    over its geometric mean at that α. For Eq. 14 that mean is over M alone.
    """
    parts = []

    def record(equation: int, way: str, rows: pd.DataFrame, column: str, predicted: Any) -> None:
        points = rows.filter(["alpha", "M", "k"]).assign(equation=equation, constants=way)
        effect = np.log(rows[column])
        if column != "ratio":
            fixed = [rows.alpha, rows.k] if column == "a" else [rows.alpha]
            effect = effect - effect.groupby(fixed).transform("mean")
        parts.append(points.assign(found=rows[column], predicted=predicted, effect=effect))

    # The paper's h(k, α) is the mean of a⟨r_s⟩ over M (Fig. 3b).
    level = table.groupby(["alpha", "k"])["product"].transform("mean")
    record(14, STEPWISE, table, "a", level / table.shortest)
    fits = eq15(table)
    if rule == TWO_STEP:
        record(16, STEPWISE, fits, "g", fits.g0 + fits.g1 * fits.M)
    for alpha, rows in table.groupby("alpha"):
        first, low = _stepwise(rule, fits[fits.alpha == alpha]), rows[rows.k.isin(LOW_DEGREES)]
        for way, constants in (STEPWISE, first), (TOGETHER, _together(rule, rows, first)):
            record(SHORTEST_TIMES[rule], way, rows, "shortest", _shortest(rows, constants))
            values = constants | {"r_min": constants["epsilon"], "delta": constants["delta0"]}
            points = {"M": low.M.to_numpy(), "k": low.k.to_numpy(float)}
            for equation, (name, alphas) in RELATIVE_RATES[rule].items():
                if alpha in alphas:
                    record(equation, way, low, "ratio", _formula(name)(values | points))
    found = pd.concat(parts, ignore_index=True).astype({"k": "Int64"})
    return found.assign(error=found.predicted / found.found - 1)


def errors(predicted: pd.DataFrame) -> pd.DataFrame:
    """Each equation's errors, with the ``constants`` that suit it better.

    ``median`` and ``largest`` are relative errors. ``unexplained`` is the root mean square of the
    logarithmic error, over that of the ``effect`` which the equation describes. ``stepwise`` is the
    largest error with the constants found as in the paper, and ``stepwise_unexplained`` is what
    those leave unexplained.
    """

    def summary(rows: pd.DataFrame) -> dict[str, float]:
        rows = rows[rows.effect != 0]  # Without memory, a/a₀ is 1 by its definition.
        sizes = rows.error.abs()
        unexplained = np.linalg.norm(np.log(abs(1 + rows.error))) / np.linalg.norm(rows.effect)
        return {"median": sizes.median(), "largest": sizes.max(), "unexplained": float(unexplained)}

    table = pd.DataFrame(
        {"equation": equation, "constants": way} | summary(rows)
        for (equation, way), rows in predicted.groupby(["equation", "constants"])
    )
    stepwise = table[table.constants == STEPWISE].set_index("equation")
    best = table.sort_values("unexplained").groupby("equation").first()
    return best.assign(stepwise=stepwise.largest, stepwise_unexplained=stepwise.unexplained)
