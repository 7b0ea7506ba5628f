import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels

LINK, SI, SIR = sm.Renewal(sm.Exponential(1)), sm.SI(0.5), sm.SIR(0.5, 0.5)
RESULTS = {
    "solved growth": lambda: solvers.growth_rate(LINK, SI, 4),
    "solved outbreak": lambda: solvers.outbreak(LINK, SI, "complete:99"),
    "solved course": lambda: solvers.epidemic(LINK, SIR, 4, initial=0.1),
    "growth": lambda: simulate.growth_rate(LINK, SI, 4, runs=100, rng=1),
    "passage": lambda: simulate.passage_time(LINK, SI, runs=100, rng=1),
    "outbreak": lambda: simulate.outbreak(LINK, SI, "triangle", runs=10, rng=1),
    "epidemic": lambda: simulate.epidemic(LINK, SIR, "triangle", runs=10, rng=1),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_plot_takes_a_label_and_line_properties(name):
    found, (_, (ax,)) = RESULTS[name](), panels()
    found.plot(ax, label="mine", c="red", lw=3)
    assert all(label.startswith("mine") for label in ax.get_legend_handles_labels()[1])
    assert ax.lines[0].get_color() == "red"
    assert "other" not in {note.code for note in found.notes}
