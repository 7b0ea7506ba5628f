"""A DAR link in exact arithmetic: over the rationals, or rational functions of its symbols.

Equation numbers are those of Williams, Lillo and Latora (2019).
"""

import functools
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.polys.matrices import DomainMatrix

from smoulder._ratios import Ratio, Ratios
from smoulder.errors import LimitError
from smoulder.links.dar_parameters import DARParameters
from smoulder.links.dar_stationary import urn

MAX_MATRIX_P = 8  # The longest memory for exact matrices, which have 2^p rows.
_MAX_WEIGHTED_SYMBOLIC_P = 3  # The longest memory for formulas with unequal lag weights.
_MAX_SYMBOLIC_LAG = 50  # The largest lag with symbols, and the largest p, for an autocorrelation.
_MAX_RATIONAL_LAG = 2_000  # The largest lag of an exact autocorrelation without symbols.

Exact = NDArray[np.object_]


class ExactLink:
    """The matrices of a link that infects with chance `prob`, with entries in one SymPy field.

    A float counts as the decimal that it prints as. Any parameter that is neither a rational nor
    a symbol is solved for as a symbol of its own, and put back by `expression`.
    """

    def __init__(self, link: DARParameters, prob: Any = 0) -> None:
        link.check_not_long("exact algebra")
        self.p, self.uniform = link.p, link.weights is None
        self._stand_ins: dict[Any, Any] = {}
        weights = link.lag_weights or [sympy.Rational(1, link.p)] * link.p
        values = [self._atom(value) for value in (link.q, link.y, prob)]
        values += [self._atom(weight) for weight in weights[:-1]]
        values.append(1 - sum(values[3:]))  # Rounded weights must still sum to exactly 1.
        self.symbols = sorted(set().union(*(sympy.S(v).free_symbols for v in values)), key=str)
        self.field = sympy.ZZ.frac_field(*self.symbols) if self.symbols else sympy.QQ
        self.q, self.y, self.prob, *self.weights = (self.field.convert(sympy.S(v)) for v in values)

    def _atom(self, value: Any) -> Any:
        value = sympy.sympify(value)
        value = value.xreplace({f: sympy.Rational(str(float(f))) for f in value.atoms(sympy.Float)})
        if value.is_Rational or value.is_Symbol:
            return value
        return self._stand_ins.setdefault(value, sympy.Dummy())

    def expression(self, element: Any) -> Any:
        """A field element as a SymPy expression in the user's own symbols."""
        if isinstance(element, Ratio):
            value = self._ratios.factored(element)
        else:
            value = self.field.to_sympy(self.field.convert(element))
            value = sympy.factor(value) if self.symbols else value
        return value.xreplace({dummy: given for given, dummy in self._stand_ins.items()})

    def matrix(self, elements: Exact) -> Any:
        """An array of field elements as a SymPy matrix."""
        return sympy.Matrix(
            np.frompyfunc(functools.cache(self.expression), 1, 1)(elements).tolist()
        )

    def zeros(self, *shape: int) -> Exact:
        return np.full(shape, self.field.zero, object)

    def _check_size(self) -> None:
        if self.p > MAX_MATRIX_P:
            raise LimitError(
                f"p = {self.p} is past {MAX_MATRIX_P}, the limit for exact matrices: give floats."
            )

    def transition(self) -> Exact:
        """The matrix T of the chances to go from each history to each other in one step (Eq. 2)."""
        self._check_size()
        size = 2**self.p
        matrix = self.zeros(size, size)
        for state in range(size):
            copied = sum(w for lag, w in enumerate(self.weights, 1) if state >> (self.p - lag) & 1)
            present = self.q * copied + (1 - self.q) * self.y
            matrix[state, (state + size) >> 1] = present
            matrix[state, state >> 1] = 1 - present
        return matrix

    def survival(self) -> Exact:
        """The matrix Φ (Eq. F6): as `transition`, for steps on which the link does not infect."""
        matrix = self.transition()
        for row in matrix:
            row[row.size // 2 :] = [entry * (1 - self.prob) for entry in row[row.size // 2 :]]
        return matrix

    def stationary(self) -> Exact:
        """The stationary chance π of each history: by `urn` or, with weights, from π T = π."""
        self._check_size()
        size = 2**self.p
        if self.uniform or not 1 - self.q:
            by_ones = urn(self.p, self.q, self.y)
            return np.fromiter((by_ones[state.bit_count()] for state in range(size)), object)
        self._check_weighted()
        system = self.transition().T - np.eye(size, dtype=object)
        system[0] = 1
        return self.solve(system, np.eye(size, dtype=object)[0])

    def _check_weighted(self) -> None:
        if self.symbols and self.p > _MAX_WEIGHTED_SYMBOLIC_P:
            raise LimitError(
                f"p = {self.p} is past {_MAX_WEIGHTED_SYMBOLIC_P}, the limit for formulas with "
                "lag weights: give numbers."
            )

    @functools.cached_property
    def _ratios(self) -> Ratios:
        return Ratios(self.symbols)

    def for_large_work(self, elements: Exact) -> Exact:
        """The elements as the FLINT library's ratios of polynomials, if there are symbols.

        `solve` and `expression` take that form too.
        """
        if not self.symbols:
            return elements
        read = functools.cache(
            lambda e: self._ratios.read(self.field.to_sympy(self.field.convert(e)))
        )
        return np.asarray(np.frompyfunc(read, 1, 1)(elements))

    def solve(self, system: Exact, right: Exact) -> Exact:
        """Solve a linear system."""
        size, whole = right.size, np.column_stack([system, right])
        if not self.symbols:
            rows = [[self.field.convert(entry) for entry in row] for row in whole]
            matrix = DomainMatrix(rows, (size, size + 1), self.field).to_sparse()
            return np.fromiter(matrix.rref(method="GJ")[0][:, size].to_list_flat(), object)
        large = any(isinstance(entry, Ratio) for entry in whole.flat)
        rows = (whole if large else self.for_large_work(whole)).tolist()
        solved = self._ratios.solve([row[:-1] for row in rows], [row[-1] for row in rows])
        if large:
            return np.fromiter(solved, object)
        return np.fromiter(
            (self.field.from_sympy(self._ratios.factored(x)) for x in solved), object
        )


def exact_stationary_law(link: DARParameters) -> Any:
    """The stationary law as a SymPy column."""
    exact = ExactLink(link)
    return exact.matrix(exact.stationary())


def exact_autocorrelation(link: DARParameters, last: int) -> list[Any]:
    """The autocorrelations at the lags 0, …, `last`, from the Yule–Walker equations (Eq. B1)."""
    exact = ExactLink(link)
    p, limit = link.p, _MAX_SYMBOLIC_LAG if exact.symbols else _MAX_RATIONAL_LAG
    if last > limit or p > _MAX_SYMBOLIC_LAG:
        raise LimitError(
            f"An exact autocorrelation goes up to p = {_MAX_SYMBOLIC_LAG} and lag {limit}, "
            f"not p = {p} and lag {last}: give floats."
        )
    pulls = list(enumerate((exact.q * weight for weight in exact.weights), 1))
    if not 1 - exact.q:
        return [sympy.S.One] * (last + 1)
    system = np.eye(p + 1, dtype=object)
    for lag in range(1, p + 1):
        for back, pull in pulls:
            system[lag, abs(lag - back)] -= pull
    values = [exact.field.one, *exact.solve(system[1:, 1:], -system[1:, 0])]
    while len(values) <= last:
        values.append(sum(pull * values[-back] for back, pull in pulls))
    return [exact.expression(value) for value in values[: last + 1]]
