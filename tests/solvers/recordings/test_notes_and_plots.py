"""What the reader said of a file reaches every result, and two results can share a figure."""

import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels

FUNCTIONS = {
    "measure": solvers.measure,
    "fit_gaps": lambda data: solvers.fit_gaps(data, laws=["exponential", "gamma"]),
    "fit_dar": lambda data: solvers.fit_dar(data, p=1),
    "markov_order": lambda data: solvers.markov_order(data, max_order=1),
    "segment": lambda data: solvers.segment(data, max_order=1, surrogates=0, shuffles=0),
}


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """A scanner that writes −1 when it sees nobody."""
    random = np.random.default_rng(1)
    rows = [
        f"{20 * t},{i},{random.choice([-1, -1, 4, 5, 6])}\n" for t in range(200) for i in range(3)
    ]
    file = tmp_path_factory.mktemp("scan") / "scan.csv"
    file.write_text("timestamp,user_a,user_b\n" + "".join(rows))
    return file


@pytest.fixture(scope="module")
def results(scan):
    return {name: function(scan) for name, function in FUNCTIONS.items()}


def test_the_readers_note_reaches_each_result_and_what_is_made_from_it(scan, results):
    (said,) = [note for note in sm.read_contacts(scan).notes if "-1" in note or "−1" in note]
    law = results["fit_gaps"].fits["exponential"]
    made = [law, results["segment"].at_order(0), results["segment"].blocks()]
    made += [simulate.surrogate(results[name], rng=1) for name in ("markov_order", "segment")]
    made += [solvers.passage_time(fit, sm.SI(0.5)) for fit in (law, results["fit_dar"])]
    for result in [*results.values(), *made]:
        assert result.notes.count(said) == 1
        assert all(note.code != "other" for note in result.notes if note != said)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_plot_takes_a_label_and_a_lines_properties(results, name):
    _, (ax,) = panels()
    for label, colour in (("ward", "red"), ("school", "blue")):
        results[name].plot(ax, label=label, c=colour, lw=3)
        (line,) = [line for line in ax.lines if line.get_label() == label]
        assert (line.get_color(), line.get_linewidth()) == (colour, 3)


def test_a_fit_prints_its_parameters_to_the_digits_of_their_errors(results):
    fit = results["fit_gaps"].fits["exponential"]
    (row,) = [line.split() for line in repr(fit).splitlines() if line.split()[0] == "mean"]
    assert row[2] == "±" and len(row[3].strip("0.")) <= 3
    assert float(row[1]) == pytest.approx(fit.gaps.mean, abs=fit.stderr["mean"] / 2)
