import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels

LINK, RULE = sm.Renewal(sm.Gamma(1, 2)), sm.AbsoluteThreshold(2, 1, 0.05)
RESULTS = {
    "solved cascade": lambda link: solvers.cascade(link, RULE, 2, states=2),
    "simulated cascade": lambda link: simulate.cascade(link, RULE, 3, nodes=100, rng=1),
    "solved states": lambda link: solvers.edge_states(link, window=1, states=2),
    "simulated states": lambda link: simulate.edge_states(link, window=1, runs=50, rng=1),
    "percolation": lambda link: solvers.percolation_boundary(link, 4),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_two_results_share_a_figure(make):
    found, (_, (ax,)) = make(LINK), panels()
    found.plot(ax, label="first", c="red", ls=":")
    count = len(ax.lines)
    found.plot(ax, label="second", lw=4)
    for first, second in zip(ax.lines[:count], ax.lines[count:], strict=True):
        assert first.get_label().endswith("first") and second.get_label().endswith("second")
        assert (first.get_color(), first.get_linestyle(), second.get_linewidth()) == ("red", ":", 4)


def test_the_notes_on_a_file_of_gaps_are_handed_on(tmp_path):
    (path := tmp_path / "gaps.csv").write_text("0\n0.31\n0.12\n2.57\n0.83\n")
    gaps = sm.Empirical.from_file(path)
    said = set(gaps._input_notes())
    results = [make(sm.Renewal(gaps)) for make in RESULTS.values()]
    results.append(solvers.percolation_boundary(f"empirical:{path}", 4))
    assert said and all(said <= set(found.notes) for found in results)
