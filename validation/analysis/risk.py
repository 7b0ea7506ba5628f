"""The report's answers: how far and how fast one pathogen spreads, and who is at risk."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder import simulate
from smoulder._arrays import Floats
from smoulder._plots import literal, panels
from smoulder._spelling import named
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period
from smoulder.results import mean_and_stderr
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.validation.analysis.wording import duration, supported
from smoulder.validation.page import Finding, Item, Plot, Section

TITLE = "How far it spreads, and to whom"
ASSUMED_CHANCE = 0.1

_BATCHES, _NAMED, _MOST_GROUPS = 10, 3, 12
_WORK = 2e8
"""About how many links, or contacts in the direct engine, each part may look at in all."""


@dataclass(frozen=True)
class Risk:
    """The section, the answers as paragraphs, and their numbers."""

    section: Section
    paragraphs: list[str]
    values: dict[str, Any]


def _lasting(time: Any, unit: str | None) -> str:
    if isinstance(time, float):
        return duration(time, unit)
    return f"{duration(time.mean, unit)} on average"


def pathogen(rule: Rule, unit: str | None) -> str:
    """A rule in words."""
    if isinstance(rule, Steps):
        return (
            f"a node is infected at event number {rule.count} with infected nodes, and nobody "
            "recovers"
        )
    chance = rule.beta if isinstance(rule, SIR | SIS) else float(rule.prob)  # type: ignore[attr-defined]
    text = f"each event with an infectious node infects with the chance {chance:g}"
    if not isinstance(rule, SIR | SIS) or rule.gamma == 0:
        return f"{text}, and nobody recovers"
    if isinstance(rule, SIS):
        return (
            f"{text}, and a node is infectious for {duration(1 / rule.gamma, unit)} on average, "
            "after which it can be infected again"
        )
    latent, infectious = rule.periods(discrete=False)
    wait = f", after a latent period of {_lasting(latent, unit)}" if latent else ""
    return f"{text}, and a node is infectious for {_lasting(infectious, unit)}{wait}"


class _Spreader:
    """Replays from a random node at a random time, for as long as the rule needs or allows."""

    def __init__(self, events: Contacts, rule: Rule, rng: np.random.Generator) -> None:
        quick = isinstance(rule, SI | SIR)
        self.events, self._rng, self.loop = events, rng, period(events)
        self.loops = 10_000 if quick else 1 if isinstance(rule, SIS) else 20
        self.affordable = _WORK / (events.pairs + events.nodes if quick else 3 * len(events))

    def __call__(self, rule: Rule, runs: float, times: Any = (0,), loops: int | None = None) -> Any:
        settings: dict[str, Any] = {"start": "random", "periodic": True, "rng": self._rng}
        end = (loops or self.loops) * self.loop
        return simulate.replay(
            self.events,
            rule,
            duration=end,
            times=np.minimum(times, end),
            runs=int(runs),
            **settings,
        )


def _time_to(share: float, times: Floats, curves: Floats) -> tuple[float, float]:
    """When the mean curve has made a share of its rise, with the jackknife's error."""
    total = curves.sum(0)
    found = np.array(
        [np.interp(c[0] + share * (c[-1] - c[0]), c, times) for c in (total, *(total - curves))]
    )
    return float(found[0]), float(found[1:].std() * math.sqrt(len(curves) - 1))


def _course(spread: _Spreader, rule: Rule) -> tuple[dict[str, Any], str]:
    """How many an outbreak reaches, and how long that takes."""
    events = spread.events
    times = np.geomspace(1e-6 * spread.loop, spread.loops * spread.loop, 600)
    runs = np.clip(spread.affordable / 4 / _BATCHES, 10, 400)
    batches = [spread(rule, runs, np.append(0, times)) for _ in range(_BATCHES)]
    sizes, large = (
        np.concatenate([b.sizes for b in batches]),
        max(2, math.ceil(events.nodes ** (2 / 3))),
    )
    values: dict[str, Any] = {"large": large}
    estimates = {
        "mean_size": mean_and_stderr(sizes),
        "probability": mean_and_stderr(sizes >= large),
    }
    text = (
        f"An outbreak from one random node reaches {supported(*estimates['mean_size'])} of the "
        f"{events.nodes:,} nodes on average."
    )
    if (sizes >= large).sum() > 1:
        estimates["large_size"] = mean_and_stderr(sizes[sizes >= large])
        share = supported(*np.multiply(estimates["probability"], 100))
        text += (
            f" In {share}% of cases it reaches {large:,} or more, and then "
            f"{supported(*estimates['large_size'])} on average."
        )
    else:
        text += f" Next to none of {sizes.size:,} outbreaks reached {large:,}."
    if (sizes > 1).sum() >= 5 * _BATCHES:
        curves = np.array([batch.cumulative for batch in batches])
        half, most = (_time_to(share, batches[0].times, curves) for share in (0.5, 0.9))
        estimates |= {"half_time": half, "ninety_time": most}
        text += (
            f" Half of all infections happen within {duration(half[0], events.unit, half[1])}, and "
            f"nine in ten within {duration(most[0], events.unit, most[1])}."
        )
        if most[0] > spread.loop:
            text += (
                f" That is longer than the recording ({duration(spread.loop, events.unit)}), which "
                "was repeated."
            )
    if spread.loops < 100:
        text += (
            f" Each outbreak was followed for {duration(spread.loops * spread.loop, events.unit)}."
        )
    for name, (value, stderr) in estimates.items():
        values |= {name: value, f"{name}_stderr": stderr}
    return values, text


def _leaders(table: pd.DataFrame, label: str, column: str, scale: float, suffix: str) -> str:
    top = table.nlargest(_NAMED, column)
    rows = zip(top[label], top[column], top[f"{column}_stderr"], strict=True)
    return ", ".join(f"{name} ({supported(scale * v, scale * e)}{suffix})" for name, v, e in rows)


def _by_group(nodes: pd.DataFrame) -> pd.DataFrame:
    """Each group's means. Its nodes are infected in the same runs, so their errors add up."""
    groups = nodes.groupby(nodes.group.astype(str))
    table = groups[["chance", "chance_stderr", "size_as_source"]].mean()
    table["size_as_source_stderr"] = groups.size_as_source_stderr.agg(
        lambda e: math.hypot(*e) / e.size
    )
    table.insert(0, "members", groups.size())
    return table.sort_values("chance", ascending=False).reset_index()


def _who(nodes: pd.DataFrame, groups: pd.DataFrame | None) -> str:
    text = []
    for label, table in (("group", groups), ("node", nodes)):
        if table is not None:
            text.append(
                f"The {label}s most at risk, with their chance of infection, are "
                f"{_leaders(table, label, 'chance', 100, '%')}."
            )
            text.append(
                "The most infectious, with the mean size of an outbreak that starts there, are "
                f"{_leaders(table, label, 'size_as_source', 1, '')}."
            )
    for column, kind in (("chance", "at risk"), ("size_as_source", "infectious")):
        best = nodes.loc[nodes[column].idxmax()]
        doubt = 2 * np.hypot(nodes[f"{column}_stderr"], best[f"{column}_stderr"])
        if (ties := int((best[column] - nodes[column] <= doubt).sum())) > _NAMED:
            return " ".join(
                [
                    *text,
                    f"Their order is not firm: {ties:,} nodes tie as the most {kind}, within the "
                    "simulation's error.",
                ]
            )
    return " ".join(text)


def _node_plot(nodes: pd.DataFrame, groups: pd.DataFrame | None) -> Plot:
    figure, (ax,) = panels(width=6.6, height=3.9)
    if groups is not None and len(groups) <= _MOST_GROUPS:
        for place, name in enumerate(groups.group):
            part = nodes[nodes.group.astype(str) == name]
            ax.plot(
                part.chance, part.size_as_source, "os"[place // 10], ms=4, label=f" {literal(name)}"
            )
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    else:
        ax.plot(nodes.chance, nodes.size_as_source, "o", ms=4, alpha=0.7)
    ax.set(xlabel="chance of being infected", ylabel="mean outbreak size as the source")
    caption = "Each point is a node. The table has every node, with standard errors."
    return Plot("nodes", "Who is at risk, and who spreads", caption, figure, nodes)


def _size_plot(spread: _Spreader, rule: Rule) -> Plot | None:
    """The final size against the chance per event. With no recovery, that after one recording."""
    if isinstance(rule, Steps):
        return None
    loops = None
    if not isinstance(rule, SIR | SIS) or rule.gamma == 0:
        loops, chance = 1, rule.count_and_chance[1]  # type: ignore[attr-defined]
        rules, when = lambda beta: SI(beta), "after one pass of the recording"
    else:
        rules, chance, when = lambda beta: replace(rule, beta=beta), rule.beta, "in the end"  # type: ignore[assignment,return-value]
    chances, runs = np.geomspace(1e-3, 1, 16), np.clip(spread.affordable / 32, 10, 1_000)
    found = [spread(rules(beta), runs, loops=loops) for beta in chances]
    table = pd.DataFrame(
        {
            "chance": chances,
            "mean_size": [f.mean_size for f in found],
            "stderr": [f.stderr for f in found],
        }
    )
    table["ninetieth_percentile"] = [np.quantile(f.sizes, 0.9) for f in found]
    figure, (ax,) = panels(width=6.6, height=3.6)
    ax.errorbar(chances, table.mean_size, 2 * table.stderr, fmt="ko-", ms=4, label="mean")
    ax.plot(chances, table.ninetieth_percentile, "C3--", label="exceeded by one\noutbreak in ten")
    ax.axvline(float(chance), color="0.6", lw=1, label="the pathogen above")
    ax.set(xscale="log", xlabel="chance that an event infects", ylabel=f"nodes infected {when}")
    ax.set(xlim=(8e-4, 1.2), ylim=(0, 1.03 * spread.events.nodes))
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    caption = f"Each point has {int(runs):,} outbreaks, and bars are two standard errors."
    return Plot("final_size", "The size against the chance of infection", caption, figure, table)


def risk_section(
    events: Contacts, rule: Rule | None, prob: float, rng: np.random.Generator
) -> Risk:
    """Spread one pathogen. Without a `rule` it is SIR, lasting a quarter of the recording."""
    if rule is None:
        rule = SIR(prob if prob < 1 else ASSUMED_CHANCE, 4 / period(events))
        opening = f"No {named('rule')} was given for the pathogen, so this assumes that"
    else:
        opening = "With the pathogen as given,"
    opening += f" {pathogen(rule, events.unit)}."
    if events.unit is None:
        opening += f" Times are in the data's own unit; give {named('unit')} to see hours or days."
    spread = _Spreader(events, rule, rng)
    values, course = _course(spread, rule)
    each = int(np.clip(spread.affordable / events.nodes, 2, 400))
    if events.nodes * each > 20 * spread.affordable:
        paragraphs = [f"{opening} {course}", "There are too many nodes to try each as the source."]
        items: list[Item | None] = []
    else:
        nodes = spread(rule, np.clip(spread.affordable / 2, 100, 20_000)).by_node(each)
        groups = _by_group(nodes) if "group" in nodes and nodes.group.nunique() > 1 else None
        paragraphs, items = (
            [f"{opening} {course}", _who(nodes, groups)],
            [_node_plot(nodes, groups)],
        )
        values["most_at_risk"] = nodes.nlargest(_NAMED, "chance").node.tolist()
        values["most_infectious"] = nodes.nlargest(_NAMED, "size_as_source").node.tolist()
        if groups is not None:
            values["groups"] = groups.to_dict("records")
            text = (
                "The means over each group's members, of the chance of infection and of the size "
                "as the source."
            )
            items.append(Finding("By group", text, groups, "groups", digits=2))
    items.insert(0, _size_plot(spread, rule))
    introduction = (
        "Each outbreak starts from one node at a random time, and the recording is played in a "
        "loop, as if the same people came back and met in the same way. A node's chance of "
        "infection includes that of being the source."
    )
    section = Section(TITLE, introduction, [item for item in items if item is not None])
    return Risk(section, paragraphs, {"rule": repr(rule)} | values)
