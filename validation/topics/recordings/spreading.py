"""Replay on generated contacts, against the solvers and against closed forms."""

import math
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._arrays import Floats
from smoulder._plots import panels
from smoulder.results import mean_and_stderr
from smoulder.validation.checks import law_agrees, means_agree, samples_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

_SIDES = ("theory", "replay")


def _arrivals(
    context: Context, link: Any, rule: Any, graph: str, end: float, start: float = 0.0
) -> Floats:
    """The time from `start` to the last node of `graph`, on many copies of it that share nothing.

    It is infinite where the infection has not arrived by `end`.
    """
    shape, copies, found = sm.Network(graph), 20_000, []
    firsts = shape.nodes * np.arange(copies)
    edges = (firsts[:, None, None] + shape.edges).reshape(-1, 2)
    network = sm.Network.from_positions(range(shape.nodes * copies), edges)
    for _ in range(context.size(3, 15)):
        contacts = simulate.contacts(link, network, duration=end, rng=context.rng)
        spread = simulate.replay(
            contacts, rule, sources=firsts, start=start, periodic=False, runs=1, rng=context.rng
        )
        infections = spread.infections()
        targets = infections.node.to_numpy(int) % shape.nodes == shape.nodes - 1
        found.append(infections.time.to_numpy()[targets] - start)
    return np.concatenate(found)


def passage_times(context: Context) -> Iterator[Item]:
    dar, bursts = sm.DAR(p=3, q=0.5, y=0.25), sm.Bursts(sm.Gamma(mean=1, sd=1.2), memory=0.2)
    cases = {
        "DAR(3), SI, one link": (dar, sm.SI(0.8), "link", 125),
        "DAR(3), SI, triangle": (dar, sm.SI(0.8), "triangle", 70),
        "bursts, SI, one link": (bursts, sm.SI(0.6), "link", 36),
        "bursts, two steps, one link": (bursts, sm.Steps(2), "link", 30),
    }
    figure, (ax,) = panels(width=5.6, height=3.6)
    means, tables = [], []
    for name, (link, rule, graph, end) in cases.items():
        # A DAR link's first attempt is at t = 1, so the source is infected just after t = 0.
        start = 0.5 if link is dar else 0.0
        samples = _arrivals(context, link, rule, graph, end, start) + start
        theory = solvers.passage_time(link, rule, graph)
        samples = np.minimum(samples, end)  # Too few are later to move the mean.
        means.append((theory.mean, *mean_and_stderr(samples)))
        claim = f"Replayed passage times have the solver's law: {name}."
        yield law_agrees(claim, samples, theory.survival)
        times = np.unique(np.ceil(np.linspace(0, np.quantile(samples, 0.995), 16)))
        solved, replayed = theory.survival(times), (samples[:, None] > times).mean(0)
        (line,) = ax.plot(times, solved, label=name)
        error = np.sqrt(replayed * (1 - replayed) / samples.size)
        ax.errorbar(times, replayed, error, fmt="o", markersize=3, color=line.get_color())
        tables.append(
            pd.DataFrame({"case": name, "t": times, "solved": solved, "replay": replayed})
        )
    expected, found, stderr = np.array(means).T
    claim = "Replayed passage times have the solvers' means."
    yield means_agree(claim, list(cases), expected, found, stderr, sides=_SIDES)
    ax.set(xlabel="time t", ylabel="P(τ > t)", yscale="log")
    ax.legend()
    caption = f"Lines are solved. Points are replays on {samples.size:,} generated copies each."
    yield Plot("replay_passage", "Replay against the solvers", caption, figure, pd.concat(tables))


def recovery(context: Context) -> Iterator[Item]:
    beta, gamma, gaps = 0.6, 0.3, sm.Gamma(mean=1, sd=1.5)
    # The first contact comes before recovery, and then the rest are a geometric series.
    transform = float(gaps.laplace(gamma))
    expected = [(1 - transform) / (gamma * gaps.mean) * beta / (1 - (1 - beta) * transform)]
    passed = np.isfinite(_arrivals(context, sm.Renewal(gaps), sm.SIR(beta, gamma), "link", 35))
    found = [mean_and_stderr(passed.astype(float))]
    # Two links take turns, so the source sees every token but only every other contact.
    turns = sm.read_contacts([(t, *("ab", "cd")[t % 2]) for t in range(100)])
    for clock, chances in (("token", 2), ("contact", 1)):
        expected.append(beta / (1 - (1 - beta) * (1 - gamma) ** chances))
        runs = context.size(40_000, 1_000_000)
        spread = simulate.replay(
            turns, sm.SIR(beta, gamma), sources="a", clock=clock, runs=runs, rng=context.rng
        )
        found.append((spread.mean_size - 1, spread.stderr))
    claim = "SIR crosses a link with the chance that its closed form gives, on each clock."
    cases = ["time, gamma gaps", "token", "contact"]
    yield means_agree(claim, cases, expected, *np.array(found).T, sides=_SIDES)


def windowed_rules(context: Context) -> Iterator[Item]:
    rate, window, link = 0.7, 2.0, sm.Renewal(sm.Exponential(1))

    def survival(t: Floats) -> Floats:
        """Campbell's theorem, over the time that each event spends in the window."""
        short, long = np.minimum(t, window), np.maximum(t, window)
        full = -np.expm1(-rate * short)
        return np.exp(-2 * (short - full / rate) - (long - short) * full)

    samples = _arrivals(context, link, sm.SIRate(rate, window), "link", 25, start=window)
    claim = "The windowed SI rule on a Poisson link has the law of its closed form."
    yield law_agrees(claim, np.minimum(samples, 25 - window), survival)

    graph = sm.Network(nx.random_regular_graph(5, 40, seed=1))
    link, batches = sm.Renewal(sm.Gamma(mean=1, sd=2)), context.size(40, 300)
    rules = {
        "relative 0.3": sm.RelativeThreshold(0.3, window=1, noise=0.03),
        "absolute 2": sm.AbsoluteThreshold(2, window=1, noise=0.03),
    }
    replayed = np.empty((len(rules), batches))
    for batch in range(batches):
        contacts = simulate.contacts(link, graph, duration=400, rng=context.rng)
        for row, rule in enumerate(rules.values()):
            spread = simulate.replay(contacts, rule, duration=0, runs=120, rng=context.rng)
            replayed[row, batch] = spread.t_c
    runs = 120 * batches
    direct = [simulate.cascade(link, r, graph, runs=runs, rng=context.rng) for r in rules.values()]
    stderr = np.hypot(replayed.std(1, ddof=1) / math.sqrt(batches), [d.t_c_stderr for d in direct])
    yield means_agree(
        "In periodic time from a random start, t_c is that of cascades on stationary edges.",
        list(rules),
        [cascade.t_c for cascade in direct],
        replayed.mean(1),
        stderr,
        runs=batches,
        sides=("cascade", "replay"),
    )


def engines(context: Context) -> Iterator[Item]:
    contacts = simulate.contacts(sm.DAR(2, 0.7, 0.02), "complete:30", duration=150, rng=context.rng)
    settings = {"start": "random", "periodic": True, "runs": context.size(15_000, 500_000)}
    direct, fast = (
        simulate.replay(contacts, sm.SIR(0.3, 0.03), method=method, rng=context.rng, **settings)  # type: ignore[arg-type]
        for method in ("direct", "event-driven")
    )
    claim = "The event-driven engine gives the final sizes of a pass over every contact."
    yield samples_agree(claim, direct.sizes, fast.sizes)


def null_models(context: Context) -> Iterator[Item]:
    graph, link = sm.Network(nx.random_regular_graph(3, 30, seed=1)), sm.DAR(1, 0, 0.2)
    kinds, batches = ["poisson", "times", "presence", "gaps", "links"], context.size(100, 2_000)
    settings: dict[str, Any] = {"start": "random", "periodic": True, "duration": 10, "runs": 500}
    sizes = np.empty((batches, 1 + len(kinds)))
    for row in sizes:
        data = simulate.contacts(link, graph, duration=500, rng=context.rng)
        made = [data, *(simulate.shuffle(data, kind, rng=context.rng) for kind in kinds)]
        row[:] = [simulate.replay(c, sm.SI(1), rng=context.rng, **settings).mean_size for c in made]
    yield means_agree(
        "No null model changes the size of an outbreak on contacts that are random ticks of a "
        "clock.",
        kinds,
        sizes[:, 0].mean(),
        sizes[:, 1:].mean(0),
        (sizes[:, 1:] - sizes[:, :1]).std(0, ddof=1) / math.sqrt(batches),
        runs=batches,
        sides=("data", "null model"),
    )
