"""The recipes in docs/architecture.md, run as they stand, and what the tables promise."""

import importlib
import math
import re
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import smoulder as sm
from smoulder import extend, simulate, solvers
from smoulder.rules.windowed import WindowedRule

WALK = sm.MarkovWalk(mu=[1, 1, 0], nu=[0, 1, 2])


@pytest.fixture(scope="module")
def toy():
    text = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
    names = {"__name__": "builtins"}
    for code in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(code, names)
    return SimpleNamespace(**names)


@pytest.mark.slow
def test_a_new_link_process_is_solved_and_simulated(toy):
    link, rule = toy.Metronome(2), sm.SI(0.25)
    solved = solvers.passage_time(link, rule)
    drawn = simulate.passage_time(link, rule, runs=2_000, rng=1)
    assert solved.mean == 7 and abs(drawn.mean - 7) < 4 * drawn.stderr
    assert abs(drawn.sd - solved.sd) < 4 * drawn.sd_stderr
    assert solved.quantile(0.25) == pytest.approx(2)
    chain = simulate.outbreak(link, rule, "chain:3", sources=0, runs=500, rng=1)
    assert abs(chain.mean - 21) < 4 * chain.stderr
    assert chain.infections().infector.tolist() == [None, 0, 1, 2]


def test_the_refusal_lists_what_was_added(toy):
    with pytest.raises(sm.InputError, match=r"not take Metronome with Steps.*Metronome with SI"):
        solvers.passage_time(toy.Metronome(2), sm.Steps(2))
    with pytest.raises(sm.InputError, match="contacts does not take Metronome"):
        simulate.contacts(toy.Metronome(2), duration=1)


def test_a_new_rule_for_each_contact(toy):
    assert solvers.passage_time(sm.Renewal(sm.Exponential(3)), toy.SecondContact()).mean == 6


@pytest.mark.slow
def test_a_new_windowed_rule_is_solved_and_simulated(toy):
    rule = toy.Proportional(window=1, noise=0.01)
    drawn = simulate.cascade(WALK, rule, 3, nodes=20_000, runs=8, rng=1)
    assert solvers.cascade(WALK, rule, 3).t_c == pytest.approx(drawn.t_c, rel=0.03)
    assert drawn.method == "direct"


def test_a_windowed_rule_must_state_truly_whether_it_needs_uninfected_edges(toy):
    @dataclass(frozen=True)
    class Silent(WindowedRule):
        window: float
        noise: float
        rates = toy.Proportional.rates

    class Mistaken(toy.Proportional):
        needs_uninfected_edges = False

    with pytest.raises(TypeError, match="needs_uninfected_edges"):
        Silent(1, 0.01)
    for route in (solvers, simulate):
        with pytest.raises(sm.InputError, match="depend on the total weight"):
            route.cascade(WALK, Mistaken(1, 0.01), 3)


def test_rates_that_override_a_built_in_rule_are_the_ones_simulated():
    class NoiseOnly(sm.AbsoluteThreshold):
        def rates(self, infected, total):
            return np.full(np.shape(infected), self.noise)

    drawn = simulate.cascade(WALK, NoiseOnly(1, window=1, noise=0.1), 3, nodes=2_000, rng=1)
    assert abs(drawn.t_c + math.log(0.6) / 0.1) < 4 * drawn.t_c_stderr


def subclassed(model):
    return type("Mine", (type(model),), {})(**{k: vars(model)[k] for k in model.__match_args__})


@pytest.mark.parametrize(
    ("question", "link", "rule", "more", "value"),
    [
        ("passage_time", sm.DAR(2, 0.5, 0.3), sm.SI(0.5), [], "mean"),
        ("passage_time", sm.Renewal(sm.Gamma(1, 2)), sm.SI(0.5), [], "mean"),
        ("passage_time", sm.Bursts(sm.Gamma(1, 2), 0.2, "swap"), sm.Steps(2), [], "mean"),
        ("growth_rate", sm.Renewal(sm.Gamma(1, 2)), sm.Steps(1), [4], "rate"),
        ("cascade", sm.Renewal(sm.Gamma(1, 1)), sm.AbsoluteThreshold(2, 1, 0.05), [3], "t_c"),
    ],
)
def test_an_empty_subclass_is_served_as_its_base(question, link, rule, more, value):
    sizes = {"runs": 2, "nodes": 500} if question == "cascade" else {"runs": 200}
    for route, options in (solvers, {}), (simulate, {"rng": 1, **sizes}):
        plain, mine = (
            getattr(getattr(route, question)(*model, *more, **options), value)
            for model in ((link, rule), (subclassed(link), subclassed(rule)))
        )
        assert plain == mine


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("questions.passage", "PassageLaw"),
        ("questions.passage", "PassageTime"),
        ("simulate._engine", "Engine"),
        ("simulate.table", "SIMULATIONS"),
        ("solvers.table", "SOLVERS"),
        ("rules.windowed", "WindowedRule"),
        ("validation.checks", "means_agree"),
        ("validation.topics", "Topic"),
    ],
)
def test_the_imports_of_an_earlier_manual_still_work(module, name):
    assert getattr(importlib.import_module(f"smoulder.{module}"), name) is getattr(extend, name)


def test_an_extension_may_give_its_note_as_plain_text():
    time = extend.PassageTime(mean=1.0, method="mine", error=0.0, note="Mind.", _law=None)
    assert (time.note, time.notes[0].code) == ("Mind.", "other")
