"""The stationary law E_j of an edge's state, and the rates μ_j and ν_j at which it changes."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Array
from smoulder._checks import choice, integer
from smoulder._spelling import named, option
from smoulder.errors import InputError, ToleranceError
from smoulder.gaps import Exponential, Gamma, Weibull
from smoulder.links.base import LinkLike, as_link
from smoulder.links.markov_walk import MarkovWalk
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import check_states, plot_states
from smoulder.results import result
from smoulder.solvers.cascades.edge_states import stehfest
from smoulder.solvers.cascades.edge_states.closed_form import gamma_table
from smoulder.solvers.cascades.edge_states.table import ABSOLUTE, StateTable, context
from smoulder.solvers.cascades.edge_states.time_domain import time_domain_table
from smoulder.solvers.cascades.edge_states.transforms import SMOOTH, TRANSFORMABLE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", "closed-form", "gaver-stehfest", "time-domain")
MAX_DIGITS = 100
"""The most digits that may be asked for. The work of inversion grows faster than their square."""

_DEFAULT_DIGITS = 8
"""What numeric methods aim at. Both reach it quickly, and it is ample for a cascade."""

_FLOAT_DIGITS = 15
"""The digits that a float always holds. With more, the entries are mpmath numbers."""

_TIME_DOMAIN_DIGITS = 11
"""The most that the time domain can give, since its Fourier transforms round in floats."""

_NEARLY_REGULAR = 0.25
"""Below this sd/mean, inversion needs so many terms that the time domain is tried first."""

_STEEPEST_WEIBULL = 0.05
"""Below this sd/mean, a Weibull transform takes minutes, and its inversion does not converge."""


@result
class EdgeStates(Answer):
    """An edge's states j = 0..n.

    Attributes
    ----------
    E, mu, nu : ndarray
        The chance of state j, and the rates of its steps up and down. They are floats, or mpmath
        numbers when more than 15 digits were asked for.
    xi_E, xi_mu : float
        The effective sparsity E_0 and the mixing rate μ_0 (Eqs. 2 and 3).
    error : float
        The largest estimated relative error, over the states whose E is 1e-9 or more. A note
        names any entry that has fewer than 8 digits.
    method : str
    """

    E: Array
    mu: Array
    nu: Array
    xi_E: float
    xi_mu: float
    error: float
    method: str

    _columns: ClassVar = ("E", "mu", "nu")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw E, μ and ν against j. `style` holds line properties, such as ``label``."""
        return plot_states(self, ax, style)


def _walk_table(link: MarkovWalk, states: int) -> StateTable:
    law = link.stationary
    values = np.pad([law, law * link.mu], [(0, 0), (0, states + 1)])[:, : states + 1]
    return StateTable("closed-form", values, 1e-15 * law.size * values)


def _suits_inversion(gaps: Any) -> bool:
    return isinstance(gaps, SMOOTH) and gaps.sd >= _NEARLY_REGULAR * gaps.mean


def _inverted(gaps: Any, window: float, states: int, digits: int, most: int) -> StateTable:
    """Invert with more terms until the table has the digits, or its error stops falling fast."""
    if isinstance(gaps, Weibull) and gaps.sd < _STEEPEST_WEIBULL * gaps.mean:
        raise ToleranceError(
            f"Gaver–Stehfest inversion does not converge for Weibull gaps with sd/mean below "
            f"{_STEEPEST_WEIBULL}: use {option('method', 'auto')}, and leave digits out."
        )
    worst = math.inf
    for table in stehfest.tables(gaps, window, states, digits, most):
        before, worst = worst, max(table.errors[0])
        if table.holds(digits) or (worst > before / 3 and worst > ABSOLUTE):
            break
    return table


def _numeric(
    gaps: Any, window: float, states: int, digits: int | None
) -> tuple[StateTable, Note | None]:
    """The better of the two numeric methods, and the reason if it is not inversion."""
    aim, tables = digits or _DEFAULT_DIGITS, []
    smooth = isinstance(gaps, SMOOTH)
    if _suits_inversion(gaps) and aim <= _TIME_DOMAIN_DIGITS:
        tables.append(_inverted(gaps, window, states, aim, most=5 * aim))
    if aim <= _TIME_DOMAIN_DIGITS and not (tables and tables[0].holds(aim)):
        tables.append(time_domain_table(gaps, window, states, aim))
    served = any(t.holds(aim) or (not digits and t.holds_absolutely) for t in tables)
    if not served and isinstance(gaps, TRANSFORMABLE):
        tables.append(_inverted(gaps, window, states, aim, most=100 + 3 * aim))
    if not tables:
        raise ToleranceError(
            f"digits = {digits} cannot be had for {type(gaps).__name__} gaps, which are known only "
            f"in floats: ask for {_DEFAULT_DIGITS}, or leave digits out."
        )
    best = max(
        tables, key=lambda t: (t.holds(aim), t.holds_absolutely, -t.relative.sum(), -t.errors.sum())
    )
    if best.method != "time-domain":
        return best, None
    cause = "converges too slowly here" if smooth else "is not reliable for this gap law"
    return best, Note(
        "time-domain-used", f"Gaver–Stehfest inversion {cause}, so the time domain was used."
    )


def _forced(gaps: Any, window: float, states: int, digits: int | None, method: str) -> StateTable:
    aim = digits or _DEFAULT_DIGITS
    if method == "time-domain":
        return time_domain_table(gaps, window, states, min(aim, _TIME_DOMAIN_DIGITS))
    if method == "closed-form":
        if not isinstance(gaps, Exponential | Gamma):
            raise InputError("Only exponential and gamma gaps have a closed form: use 'auto'.")
        return gamma_table(gaps, window, states, max(aim, _FLOAT_DIGITS + 2))
    if not isinstance(gaps, TRANSFORMABLE):
        raise ToleranceError(
            f"Gaver–Stehfest inversion cannot converge for {type(gaps).__name__} gaps: it needs a "
            f"smooth law, known to many digits. Use {option('method', 'auto')} or 'time-domain'."
        )
    table = _inverted(gaps, window, states, aim, most=60 + 3 * aim)
    return table if _suits_inversion(gaps) else _judged(table, digits, method, strict=True)


def _judged(
    table: StateTable, digits: int | None, method: str, *, strict: bool = False
) -> StateTable:
    """The table, if it is accurate enough. Unless `strict`, the absolute tolerance will do."""
    if table.holds(digits or _DEFAULT_DIGITS) or (
        not digits and not strict and table.holds_absolutely
    ):
        return table
    name = {"gaver-stehfest": "Gaver–Stehfest inversion"}.get(
        table.method, f"The {table.method} method"
    )
    remedies = ["ask for fewer digits or states, or leave digits out"] if digits else []
    remedies += [f"use {option('method', 'auto')}"] if method != "auto" else []
    raise ToleranceError(
        f"{name} did not converge to {digits or _DEFAULT_DIGITS} digits (relative error up to "
        f"{table.relative.max():.1g}, and {float(max(table.errors[0])):.1g} absolute in E): "
        f"{', or '.join(remedies) or 'use ' + named('simulate.edge_states')}."
    )


def rough_table(link: Any, window: float, states: int) -> StateTable:
    """A table within the absolute tolerance, by the quickest method."""
    if isinstance(link, MarkovWalk):
        return _walk_table(link, states)
    gaps = link.gaps
    if isinstance(gaps, Exponential | Gamma):
        return gamma_table(gaps, window, states, _DEFAULT_DIGITS)
    if isinstance(gaps, SMOOTH) and gaps.sd >= gaps.mean:
        for table in stehfest.tables(gaps, window, states, _DEFAULT_DIGITS, most=60):
            if max(table.errors[0]) < ABSOLUTE / 100:
                return table
    return _judged(time_domain_table(gaps, window, states, 0), None, "auto")


def _listing(states: Array) -> str:
    """Rising numbers as text, with ranges: "1, 4–7"."""
    runs = np.split(states, np.flatnonzero(np.diff(states) > 1) + 1)
    return ", ".join(f"{run[0]}" + (f"–{run[-1]}" if run.size > 1 else "") for run in runs)


def _entries(table: StateTable, window: float) -> tuple[Array, Array, Array]:
    """The rows E, μ and ν, their relative errors, and which cannot be told from 0."""
    values, shares = table.values, table.relative
    law, flux = values
    rows = np.array([law, flux, np.append(0 * law[0], flux[:-1])])
    relative = np.array([shares[0], shares[1], np.append(0, shares[1, :-1])])
    unresolved = relative >= 0.01
    rows[unresolved], relative[unresolved] = 0, 0
    occurs = np.array(rows[0] > 0, bool)
    rows[1:, occurs] /= rows[0, occurs]
    rows[1:, ~occurs] = 0
    relative[1:] = (relative[1:] + relative[0]) * (rows[1:] > 0)
    doubts = np.array([table.errors[1], np.append(0, table.errors[1, :-1])])
    rows[1:][unresolved[1:] & occurs & np.array(100 * doubts * window > ABSOLUTE * law, bool)] = (
        math.nan
    )
    return rows, relative, unresolved


def _notes(table: StateTable, relative: Array, unresolved: Array) -> Iterator[Note]:
    if unresolved.any():
        floor = float(max(2 * table.errors[0, unresolved[0]] * 100, default=0))
        if floor:
            yield Note(
                "states-too-rare",
                f"E is below {floor:.0e} for j = {_listing(np.flatnonzero(unresolved[0]))}: too "
                "rare to resolve, so shown as not occurring, with E = 0 and rates of 0.",
            )
        if (cut := unresolved[1:].any(axis=0) & ~unresolved[0]).any():
            states = _listing(np.flatnonzero(cut))
            yield Note(
                "state-rates-unresolved",
                f"For j = {states}, a rate is unresolved: 0 if negligible, else undefined.",
            )
    if (short := (relative > 10.0**-_DEFAULT_DIGITS).any(axis=0)).any():
        yield Note(
            "states-few-digits",
            f"For j = {_listing(np.flatnonzero(short))}, E is within {ABSOLUTE:g}, but the entries "
            f"may have only {-math.log10(relative.max()) // 1:.0f} digits.",
        )


@question
def edge_states(
    link: LinkLike,
    *,
    window: float | None = None,
    states: int | None = None,
    digits: int | None = None,
    method: str = "auto",
) -> EdgeStates:
    """The law of the number j of an edge's events in the last `window`, and its rates of change.

    With ψ the density of the gaps, Ψ their survival function and τ their mean,

        E_j = (Ψ ∗ ψ^{∗(j−1)} ∗ Ψ)(η)/τ,      μ_j E_j = ν_{j+1} E_{j+1} = (Ψ ∗ ψ^{∗j})(η)/τ.

    These are Eqs. 10–12 of Unicomb et al. (2021), with the factor 1/τ that their τ = 1 hides.

    Parameters
    ----------
    link : Renewal or MarkovWalk
        `Bursts` with memory is refused, although cascades take it.
    window : float
        η. A `MarkovWalk` needs none.
    states : int
        The last j: 10 by default, or a walk's last.
    digits : int, optional
        Every entry has this many true digits, or `ToleranceError` is raised. By default closed
        forms have 12, and the other methods have 8 or are within 1e-9 in E.
    method : str
        ``"closed-form"`` (exponential and gamma gaps), ``"gaver-stehfest"`` (smooth laws) or
        ``"time-domain"`` (any law). ``"auto"`` takes the first that converges.

    Returns
    -------
    EdgeStates
        With the chances `E` of each state, and the rates `mu` and `nu` up and down.

    Raises
    ------
    InputError
        If the window is not positive, or the method does not suit the gap law.
    ToleranceError
        If the digits that were asked for cannot be reached.

    Examples
    --------
    >>> edges = solvers.edge_states(sm.Renewal(sm.Weibull(mean=1, sd=2)), window=1, states=2)
    >>> edges.E.round(8), edges.method
    (array([0.55888023, 0.17485392, 0.11797354]), 'gaver-stehfest')
    """
    link = as_link(link)
    window, states = check_states(link, window, states)
    choice("method", method, METHODS[: 2 if isinstance(link, MarkovWalk) else None])
    digits = None if digits is None else integer("digits", digits, most=MAX_DIGITS)
    reason = None
    if isinstance(link, MarkovWalk):
        table = _walk_table(link, states)
    elif method == "auto" and not isinstance(link.gaps, Exponential | Gamma):
        table, reason = _numeric(link.gaps, window, states, digits)
    else:
        forced = "closed-form" if method == "auto" else method
        table = _forced(link.gaps, window, states, digits, forced)
    rows, relative, unresolved = _entries(_judged(table, digits, method), window)
    notes = [reason, *_notes(table, relative, unresolved)]
    if digits and digits > _FLOAT_DIGITS:
        rows, rounding = (
            np.vectorize(context(digits + 2).mpf, [object])(rows),
            10.0 ** -(digits + 2),
        )
    else:
        tiny = np.array((rows > 0) & (rows < np.finfo(float).tiny), bool)
        rows, rounding = np.where(tiny, 0, rows).astype(float), 1.2e-16
        if tiny.any():
            states_cut = _listing(np.flatnonzero(tiny.any(axis=0)))
            text = f"Entries for j = {states_cut} are below 1e-308: ask for 16 digits."
            notes.append(Note("states-underflow", text))
    return EdgeStates(
        E=rows[0],
        mu=rows[1],
        nu=rows[2],
        xi_E=float(rows[0, 0]),
        xi_mu=float(rows[1, 0]),
        error=float(relative[:, rows[0] >= ABSOLUTE].max(initial=0)) + rounding,
        method=table.method,
        notes=gather(notes),
    )
