"""What holds for every subject alike."""

import json
import math
import pickle
from functools import partial

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._io.files import strict_json
from smoulder.notes.inputs import notes_of

DAR, HALF = sm.DAR(2, 0.5, 0.3), sm.SI(0.5)
RENEWAL = sm.Renewal(sm.Gamma(1, 2))
BURSTS = sm.Bursts(sm.Gamma(1, 2), 0.2)
THRESHOLD = sm.AbsoluteThreshold(2, window=1, noise=0.01)


@pytest.fixture(scope="module")
def contacts():
    return simulate.contacts(sm.Renewal(sm.Weibull(1, 1.5)), "complete:6", duration=30, rng=1)


CALLS = {
    "solvers.passage_time": lambda _: solvers.passage_time(DAR, HALF),
    "solvers.passage_time, bursty": lambda _: solvers.passage_time(BURSTS, HALF),
    "solvers.p_max": lambda _: solvers.p_max(0.5, 0.3, HALF),
    "solvers.phase_boundary": lambda _: solvers.phase_boundary(HALF),
    "solvers.tensor_equations": lambda _: solvers.tensor_equations(DAR, HALF),
    "solvers.growth_rate": lambda _: solvers.growth_rate(BURSTS, HALF, 4),
    "solvers.edge_states": lambda _: solvers.edge_states(RENEWAL, window=1),
    "solvers.percolation_boundary": lambda _: solvers.percolation_boundary(RENEWAL, 4),
    "solvers.cascade": lambda _: solvers.cascade(RENEWAL, THRESHOLD, 3),
    "solvers.master_equation": lambda _: solvers.master_equation(RENEWAL, THRESHOLD, 3),
    "solvers.growth_rate, DAR": lambda _: solvers.growth_rate(DAR, HALF, 4),
    "solvers.epidemic": lambda _: solvers.epidemic(DAR, sm.SIR(0.5, 0.1), 4),
    "simulate.epidemic": lambda _: simulate.epidemic(
        RENEWAL, sm.SIR(0.5, 0.1), 4, nodes=50, runs=9
    ),
    "solvers.measure": solvers.measure,
    "solvers.fit_gaps": solvers.fit_gaps,
    "solvers.fit_dar": lambda contacts: solvers.fit_dar(contacts, 0.5),
    "solvers.markov_order": solvers.markov_order,
    "solvers.segment": solvers.segment,
    "simulate.passage_time": lambda _: simulate.passage_time(DAR, HALF, rng=1),
    "simulate.p_max": lambda _: simulate.p_max(0.5, 0.3, HALF, rng=1),
    "simulate.outbreak": lambda _: simulate.outbreak(BURSTS, HALF, "triangle", rng=1),
    "simulate.snapshots": lambda _: simulate.snapshots(DAR, duration=50, rng=1),
    "simulate.growth_rate": lambda _: simulate.growth_rate(BURSTS, HALF, 4, runs=50, rng=1),
    "simulate.edge_states": lambda _: simulate.edge_states(RENEWAL, window=1, runs=100, rng=1),
    "simulate.cascade": lambda _: simulate.cascade(RENEWAL, THRESHOLD, 3, nodes=200, rng=1),
    "simulate.replay": lambda contacts: simulate.replay(contacts, HALF, rng=1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_every_result_prints_converts_pickles_and_plots(name, contacts):
    result = CALLS[name](contacts)
    assert result.method in repr(result) and result.method in result._repr_html_()
    assert json.loads(strict_json(result.to_dict()))["method"] == result.method
    assert len(result.to_frame()) and repr(pickle.loads(pickle.dumps(result))) == repr(result)
    if hasattr(result, "plot"):
        figure, ax = plt.subplots()
        assert result.plot(ax) is ax and ax.has_data() and ax.get_xlabel()
        plt.close(figure)


@pytest.mark.slow
def test_a_fit_stands_for_its_link(contacts):
    gaps, dar = solvers.fit_gaps(contacts), solvers.fit_dar(contacts, 0.5)
    for fit in (gaps, dar):
        assert solvers.passage_time(fit, HALF).mean == solvers.passage_time(fit.link, HALF).mean
    assert solvers.growth_rate(gaps, HALF, 4).rate == solvers.growth_rate(gaps.link, HALF, 4).rate
    boundary = solvers.percolation_boundary
    assert boundary(gaps, 4).window == boundary(gaps.gaps, 4).window
    assert solvers.edge_states(gaps, window=1).xi_E == solvers.edge_states(gaps.link, window=1).xi_E
    assert simulate.snapshots(dar, duration=5, rng=1).states.shape == (5, 1)
    with pytest.raises(sm.InputError, match=r"not take DAR\. It takes Renewal"):
        boundary(dar, 4)


@pytest.mark.parametrize(("route", "options"), [(solvers, {}), (simulate, {"runs": 50, "rng": 1})])
def test_growth_rate_takes_degrees_by_either_name(route, options):
    ask = partial(route.growth_rate, RENEWAL, HALF, **options)
    assert ask(degrees=4).rate == ask(degree=4).rate == ask(4).rate
    for wrong in ({}, {"degree": 4, "degrees": 4}):
        with pytest.raises(sm.InputError, match="degrees once"):
            ask(**wrong)


@pytest.mark.slow
def test_noise_alone_owns_every_new_infection_on_all_three_routes():
    """The rule never fires, and a fifth of the nodes are sources."""
    rule = sm.SIRate(0, window=1, noise=0.05)
    ring = sm.read_contacts([(k, k, (k + 1) % 100) for k in range(100)], columns="t,i,j")
    replayed = simulate.replay(ring, rule, sources=range(20), runs=4_000, rng=1)
    drawn = simulate.cascade(RENEWAL, rule, 2, nodes=100, sources=0.2, runs=1_000, rng=1)
    exact = sum(1 / healthy for healthy in range(61, 81)) / math.log(80 / 60)
    for found in replayed, drawn:
        assert abs(found.t_f - exact) < 4 * found.t_f_stderr < 0.03
        assert abs(found.rho_f - 1) < 4 * found.rho_f_stderr < 0.03
    solved = solvers.cascade(RENEWAL, rule, 2, sources=0.2)
    assert (solved.t_f, solved.rho_f) == pytest.approx((1, 1), rel=1e-4)


def test_one_error_names_arguments_in_python_and_flags_on_the_command_line(cli, tmp_path):
    with pytest.raises(sm.InputError, match=r"^q = 1\.5 is not a probability"):
        sm.DAR(1, 1.5, 0.1)
    assert cli("passage --p 1 --q 1.5 --y 0.1 --lam 0.5").refused("--q 1.5 is not a probability")
    assert cli("passage --p 1 --q 0.5 --y 0.1 --prob 2").refused("--prob 2")
    (file := tmp_path / "vague.txt").write_text("1 2 3\n2 3 4\n3 4 5\n4 5 6\n")
    assert cli("describe", file).refused("--columns t,i,j")
    with pytest.raises(sm.InputError, match="columns='t,i,j'") as refusal:
        sm.read_contacts(file)
    assert "--" not in str(refusal.value)
    line = (
        "cascade --gaps powerlaw:alpha=2,min=1,cutoff=-1 --window 1 --rule absolute:1 --degrees 3"
    )
    assert cli(line).refused("error: cutoff = -1")


@pytest.mark.parametrize("route", [solvers, simulate])
@pytest.mark.parametrize(
    ("question", "arguments", "listed"),
    [
        ("passage_time", (RENEWAL, THRESHOLD), "Renewal with SI or Steps"),
        ("passage_time", (sm.Gamma(1, 2), HALF), "DAR with SI"),
        ("growth_rate", (DAR, sm.Steps(2), 4), "Bursts with SI or Steps"),
        ("epidemic", (DAR, HALF, 4), "DAR with SIR"),
        ("cascade", (RENEWAL, HALF, 4), "SIRate"),
        ("cascade", (DAR, THRESHOLD, 4), "Renewal with"),
    ],
)
def test_a_mismatch_is_answered_with_what_goes_together(route, question, arguments, listed):
    with pytest.raises(sm.InputError, match=listed):
        getattr(route, question)(*arguments)


@pytest.mark.slow
def test_a_degree_law_may_be_given_as_its_text():
    text, law = "poisson:mean=3", sm.PoissonDegrees(3)
    for ask in (
        lambda degrees: solvers.growth_rate(RENEWAL, HALF, degrees).rate,
        lambda degrees: solvers.percolation_boundary(RENEWAL, degrees).window,
        lambda degrees: solvers.cascade(RENEWAL, THRESHOLD, degrees).t_c,
        lambda degrees: simulate.cascade(RENEWAL, THRESHOLD, degrees, nodes=200, rng=1).t_c,
    ):
        assert ask(text) == ask(law)


@pytest.mark.slow
@pytest.mark.parametrize("route", [solvers, simulate])
def test_a_result_shows_the_graph_that_it_took(route):
    paw = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
    for found in (
        route.passage_time(DAR, HALF, paw, source=0, target=4),
        route.p_max(0.5, 0.3, HALF, paw, source=0, target=4, max_p=2),
        route.growth_rate(RENEWAL, HALF, paw),
        route.cascade(RENEWAL, THRESHOLD, paw),
    ):
        assert (found.nodes, found.links) == (5, 5) and "links  " in repr(found)
    assert route.growth_rate(RENEWAL, HALF, 2).links is None


def test_a_doubt_about_a_file_of_gaps_reaches_the_result(cli, tmp_path):
    (file := tmp_path / "gaps.csv").write_text("0\n2\n4\n6\n8\n")
    notes = notes_of([sm.Empirical.from_file(file)])
    assert notes and notes[0] in cli(f"bursts --gaps empirical:{file} --json").json["note"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: sm.DAR(2, np.linspace(0, 1, 5), 0.1),
        lambda: sm.DAR([1, 2], 0.5, 0.1),
        lambda: sm.Gamma(1, (1, 2)),
        lambda: solvers.p_max(q=[0.5, 0.6], y=0.1, rule=sm.SI(0.5)),
    ],
)
def test_a_list_of_values_is_pointed_to_sweep(make):
    with pytest.raises(sm.InputError, match="use sweep"):
        make()
