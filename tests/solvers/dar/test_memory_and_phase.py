import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels

HALF = sm.SI(0.5)
q, y, lam = sympy.symbols("q y lam")


@pytest.mark.parametrize(
    ("density", "p_max", "means"),
    [
        (0.01, 13, {1: 2081.0, 2: 2373.35527, 13: 2569.83135, 14: 2569.82945}),
        (0.03, 8, {1: 681.0, 7: 830.343, 8: 830.878183, 9: 830.786265}),
        (0.07, 6, {3: 331.911862, 6: 338.219031, 7: 337.843359}),
    ],
)
def test_published_p_max(density, p_max, means):
    found = solvers.p_max(0.95, density, HALF)
    assert (found.p_max, found.tied, found.note) == (p_max, [], None)
    assert [found.means[p - 1] for p in means] == pytest.approx(list(means.values()), rel=3e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("graph", "weights"), [("triangle", None), ("link", "exponential:20")])
def test_the_search_stops_at_the_maximum_of_a_longer_scan(graph, weights):
    means = [
        solvers.passage_time(sm.DAR(p, 0.9, 0.05, weights), HALF, graph).mean for p in range(1, 14)
    ]
    assert solvers.p_max(0.9, 0.05, HALF, graph, weights=weights).p_max == np.argmax(means) + 1


def test_the_limit_is_never_the_answer():
    found = solvers.p_max(0.95, 0.01, HALF, max_p=13)
    assert found.p_max is None and "still rising at p = 13" in found.note
    assert solvers.p_max(0.95, 0.01, HALF, max_p=14).p_max == 13


def test_the_tensor_limit_ends_the_search_too():
    graph = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    found = solvers.p_max(0.99, 0.001, sm.SI(0.1), graph, source=0, target=3)
    assert found.p_max is None and "still rising" in found.note


@pytest.mark.parametrize(("q", "y"), [(0, 0.3), (0.9, 1), (1, 0.3), (0.9, 0)])
def test_no_maximum_where_p_does_not_matter(q, y):
    found = solvers.p_max(q, y, HALF)
    assert found.p_max is None and found.note.startswith("At ")


@pytest.mark.parametrize(
    ("graph", "prob", "expected"),
    [
        ("link", 0.3, 0.34060384),
        ("link", 0.5, 0.58578644),
        ("chain:3", 0.7, 0.7947423),
        ("triangle", 0.3, 0.55257012),
        ("triangle", 0.5, 0.77767026),
        ("triangle", 0.7, 0.89324341),
    ],
)
def test_reference_boundaries(graph, prob, expected):
    assert solvers.phase_boundary(sm.SI(prob), graph, y=0.5).q == pytest.approx(
        [expected], abs=1e-8
    )


def test_the_derived_boundary_is_the_known_curve():
    known = (1 - lam) * q * (2 - q) / (4 * lam * (1 - q))
    assert sympy.cancel(solvers.formula("phase-density").expression - known) == 0
    (root,) = solvers.phase_boundary(sm.SI(lam), y=y).q
    assert sympy.simplify(known.subs(q, root) - y) == 0


def test_one_link_is_always_slower_than_without_memory():
    """So Appendix J's second condition never binds: the excess keeps one sign in the cube."""
    excess = sympy.cancel(solvers.formula("passage", p=2).expression - 1 / (lam * y))
    odds = {x: x / (1 + x) for x in (q, y, lam)}  # It maps the positive orthant onto the cube.
    for part in sympy.fraction(excess):
        coefficients = sympy.Poly(sympy.numer(sympy.factor(part.xreplace(odds))), *odds).coeffs()
        assert len(set(map(sympy.sign, coefficients))) == 1
    assert excess.subs({q: 0.5, y: 0.5, lam: 0.5}) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "density", "prob"), [("parallel:8", 0.9, 0.9), ("triangle", 1e-4, 0.05)]
)
def test_the_boundary_parts_exact_means_that_floats_cannot(graph, density, prob):
    (root,) = solvers.phase_boundary(sm.SI(prob), graph, y=density).q
    exact = sympy.Rational
    lengths = (1, 2)
    for side in (-1, 1):
        strength = exact(f"{root * (1 + side * 3e-6):.9g}")
        means = []
        for p in lengths:
            link = sm.DAR(p, strength, exact(str(density)))
            if graph == "triangle":
                means.append(solvers.passage_time(link, sm.SI(exact(str(prob))), graph).mean)
            else:
                single = solvers.passage_time(sm.DAR(p, float(strength), density), sm.SI(prob))
                means.append((single.survival(np.arange(1, 200_000)) ** 8).sum())
        assert sympy.sign(means[1] - means[0]) == side


@pytest.mark.parametrize("graph", ["link", "triangle"])
@pytest.mark.parametrize(("prob", "density"), [(1, 0.5), (0, 0.5), (0.5, 0), (0.5, 1)])
def test_no_boundary_is_nan_with_a_reason(graph, prob, density):
    boundary = solvers.phase_boundary(sm.SI(prob), graph, y=density)
    assert np.isnan(boundary.q).all() and boundary.note


@pytest.mark.parametrize(
    ("ask", "codes"),
    [
        (lambda: solvers.p_max(0, 0.3, HALF), ["p-has-no-effect"]),
        (lambda: solvers.p_max(0.95, 0.01, HALF, max_p=3), ["no-peak-found"]),
        (lambda: simulate.p_max(0.9, 0.1, sm.SI(0), runs=10, rng=1), ["never-passes"]),
        (
            lambda: solvers.phase_boundary(sm.SI(1), y=[0, 0.2, 0.4, 1]),
            ["never-passes", "no-phase-boundary", "p-has-no-effect"],
        ),
    ],
)
def test_each_reason_is_one_note_with_its_code(ask, codes):
    assert [note.code for note in ask().notes] == codes


@pytest.mark.parametrize(
    "ask",
    [
        lambda prob: solvers.p_max(0.9, 0.1, sm.SI(prob)),
        lambda prob: solvers.phase_boundary(sm.SI(prob), y=[0.1, 0.2]),
        lambda prob: simulate.snapshots(sm.DAR(2, 0.5, prob), duration=20, rng=1),
    ],
)
def test_two_results_share_a_figure(ask):
    _, (ax,) = panels()
    ask(0.3).plot(ax, label="low", lw=7, c="red")
    ask(0.6).plot(ax, label="high")
    assert ax.get_legend_handles_labels()[1] == ["low", "high"]
    assert (ax.lines[0].get_linewidth(), ax.lines[0].get_color()) == (7, "red")


@pytest.mark.slow
def test_a_late_peak_gets_a_close_up_in_which_both_sides_fall():
    from matplotlib.figure import Figure

    found = solvers.p_max(0.95, 1e-7, sm.SI(0.5))
    (close_up,) = found.plot(Figure().subplots()).child_axes
    lengths, shortfalls = close_up.lines[0].get_data()
    assert lengths[0] < found.p_max < lengths[-1] and max(shortfalls[[0, -1]]) < 0


def test_a_peak_lower_than_the_error_says_that_p_barely_matters():
    flat = solvers.p_max(0.95, 0.03, sm.SI(0.5), outbreaks=True, nodes=1000)
    assert flat.p_max == 1 and "p-barely-matters" in [note.code for note in flat.notes]
