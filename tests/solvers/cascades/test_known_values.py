"""The values that the solvers are tested against, checked without the solvers.

The 'converged' and 'simulated' values take minutes. Run independent.py as a script for those.
"""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

independent = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("independent.py"))))
KNOWN = independent.KNOWN


@pytest.mark.parametrize("case", KNOWN["rates"], ids=lambda c: f"{c['gaps']}-{c['window']}")
def test_edge_states_are_right_to_their_last_digit(case):
    found = independent.edge_states(case)
    assert independent.worst_difference(found, case) < independent.ROUNDING


@pytest.mark.parametrize(
    "case",
    # The SI rule's cascade is long, and with four states it takes about a second.
    [
        pytest.param(case, marks=pytest.mark.slow)
        if case["rule"].startswith("si-rate") and case["states"] > 1
        else case
        for case in KNOWN["truncated"]
    ],
    ids=lambda c: f"{c['rule']}-{c['degrees']}-{c['states']}",
)
def test_truncations_are_right_to_their_last_digit(case):
    found = independent.master_equation(case, case["states"])
    assert independent.worst_difference(found, case) < independent.ROUNDING


def test_lumping_the_edges_to_uninfected_neighbours_changes_nothing():
    """The script relies on this to reach the converged values."""
    case = KNOWN["truncated"][-1]
    lumped = independent.master_equation(case, 3, "mean", lumped=True)
    assert lumped == pytest.approx(independent.master_equation(case, 3, "mean"), rel=1e-7)


def test_one_wrong_last_digit_is_noticed():
    stored = {"E": ["0.1000000000000000000000001", "0"], "t_c": 5.28215}
    for wrong in {"E": ["0.1", 0]}, {"E": [stored["E"][0], 1e-8]}, {"t_c": 5.28216}:
        assert independent.worst_difference(stored | wrong, stored) == pytest.approx(1)
