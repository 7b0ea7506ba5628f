"""Change points: the exact optimum and the MCMC."""

import functools

import numpy as np

import smoulder as sm
from benchmarks.harness import Row, best, data_file, once, peak_memory
from smoulder import solvers
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.evidence import prior_slope
from smoulder.solvers.change_points.moves import choose_among
from smoulder.solvers.change_points.scan import new_scan

_ORDERS = 4
_search = functools.partial(solvers.segment, surrogates=0, shuffles=0)


def _first_call(method: str) -> float:
    return once(lambda: _search([0, 0, 0, 0, 1, 1, 1, 1], method=method, sweeps=2))


def _ten_times(contacts: sm.Contacts) -> np.ndarray:
    """Ten copies with the pairs renamed in each, or one segment could learn them all by heart."""
    rng = np.random.default_rng(0)
    return np.concatenate(
        [rng.permutation(contacts.pairs)[contacts.link_numbers] for _ in range(10)]
    )


def _plain_recursion(contacts: sm.Contacts, cuts: int) -> None:
    """Every start with every end, compiled, at order 1 and with the right reward given."""
    tokens = Tokens(contacts)
    size, scan = tokens.size, new_scan(tokens.coding(1))
    values, last = np.append(0, np.full(size, -np.inf)), np.zeros(size + 1, np.int64)
    places, reach = np.arange(size + 1), np.full(size, size)
    choose_among(scan, np.empty(size), places, reach, prior_slope(tokens, cuts), values, last)


def exact() -> Row:
    contacts = sm.read_contacts(data_file("thiers_2011.csv"))
    first_call = _first_call("exact")
    ours = best(lambda: _search(contacts, method="exact")) / _ORDERS
    memory, cuts = peak_memory(), _search(contacts).change_points.size
    _first_call("mcmc")
    baseline = once(lambda: _plain_recursion(contacts, cuts))
    repeated = _ten_times(contacts)
    tenfold = once(lambda: _search(repeated, max_order=1, method="exact")) / 2
    return Row(
        "Exact change points, high-school file, per order",
        "10 s an order, with orders in parallel",
        ours <= 10,
        ours,
        memory,
        baseline,
        "the plain O(E²) recursion, one order",
        tenfold,
        first_call,
        "orders 0 to 3; at ten times the size, 0 and 1 on the file ten times over",
    )


def mcmc() -> Row:
    contacts = sm.read_contacts(data_file("thiers_2011.csv"))
    first_call, fits = _first_call("mcmc"), []
    ours = once(lambda: fits.append(_search(contacts, method="mcmc", rng=0)))
    memory = peak_memory()
    _first_call("exact")
    baseline = once(lambda: fits.append(_search(contacts, method="exact")))
    gap = (fits[0].orders.log_joint / fits[1].orders.log_joint - 1).max()
    repeated = _ten_times(contacts)
    return Row(
        "MCMC change points, high-school file, orders 0 to 3",
        "within 0.1% of the exact log probability in 10 s",
        ours <= 10 and gap <= 1e-3,
        ours,
        memory,
        baseline,
        "the exact method",
        once(lambda: _search(repeated, method="mcmc", rng=0)),
        first_call,
        f"at most {gap:.3%} short of the optimum",
    )


def tested() -> Row:
    contacts = sm.read_contacts(data_file("thiers_2011.csv"))
    first_call = once(lambda: solvers.segment([0] * 9 + [1] * 9))
    ours = best(lambda: solvers.segment(contacts, rng=0))
    return Row(
        "Change points with 19 surrogates and 3 shuffles, high-school file",
        "15 s",
        ours <= 15,
        ours,
        peak_memory(),
        best(lambda: _search(contacts)),
        "the search alone",
        first_call=first_call,
    )


def million() -> Row:
    rng, size, nodes = np.random.default_rng(0), 10**6, 400
    # Twenty periods, in each of which a different set of 4,000 pairs meets.
    pools = rng.integers(nodes * nodes, size=(20, 4000))
    pairs = pools[np.arange(size) * 20 // size, (4000 * rng.random(size) ** 2).astype(int)]
    contacts = sm.read_contacts((np.arange(size), *np.divmod(pairs, nodes)))
    first_call, fits = _first_call("mcmc"), []
    ours = once(lambda: fits.append(_search(contacts, method="mcmc", rng=0)))
    memory = peak_memory()
    return Row(
        "MCMC change points, 1e6 contacts, orders 0 to 3",
        "under 1 GB",
        memory < 1e9,
        ours,
        memory,
        first_call=first_call,
        remark=f"{contacts.pairs:,} pairs; {fits[0].change_points.size} of 19 planted changes",
    )


CASES = [exact, mcmc, tested, million]
