"""Who is at risk, and who spreads.

Whoever leads in a few noisy runs owes part of the lead to luck. So the people who are named are
chosen on some runs, and measured again on fresh ones.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Floats, Integers
from smoulder._plots import literal, panels
from smoulder._printing import plus_minus
from smoulder._runtime.streams import draw_key
from smoulder.simulate.recordings.comparison import group_colour
from smoulder.simulate.recordings.job import MAX_REPLAYS, Job
from smoulder.validation.analysis.pathogen.assumptions import length
from smoulder.validation.analysis.pathogen.course import Headline
from smoulder.validation.analysis.pathogen.study import Study
from smoulder.validation.analysis.wording import leaders, listed, percent, rounded, supported
from smoulder.validation.page import Finding, Item, Plot, Section

TITLE = "Who is at risk"
_NAMED, _SHORTLIST, _MOST_GROUPS = 3, 12, 12
"""How many people are named; from how long a shortlist the most infectious are chosen; and the most
groups that get colours of their own."""
_LEAST_RELIABLE = 0.5
"""People are ranked only if this share of the variance between them is not the runs' noise."""
_LONGEST = 20.0
"""Each person is tried as the first case only if that takes fewer seconds than this."""


def _reliable(values: Floats, errors: Floats) -> bool:
    return bool(np.mean(errors**2) < (1 - _LEAST_RELIABLE) * values.var(ddof=1))


def _standing_out(chosen: Integers, fresh: tuple[Floats, Floats], everybody: Floats) -> list[Any]:
    """(node, mean, error) for those `chosen` whose `fresh` values clearly exceed the median."""
    usual = np.median(everybody) * 1.05
    rows = zip(chosen.tolist(), *fresh, strict=True)
    return sorted((row for row in rows if row[1] - 3 * row[2] > usual), key=lambda row: -row[1])


def _as_sources(study: Study, nodes: Integers, seconds: float) -> tuple[Floats, Floats]:
    """The mean size of outbreaks from each of `nodes`, on fresh runs."""
    scene, runs = study.scene, study.runs(seconds / nodes.size, 50, 10_000)
    jobs = (
        study.done(replace(scene, people=replace(scene.people, sources=nodes[k : k + 1])), runs)
        for k in range(nodes.size)
    )
    means, errors = np.transpose([job.estimate(job.sizes) for job in jobs])
    return means, errors


def _most_infectious(study: Study, sizes: Floats, errors: Floats) -> list[Any]:
    if not _reliable(sizes, errors):
        return []
    shortlist = np.argsort(-sizes, kind="stable")[:_SHORTLIST]
    chosen = shortlist[np.argsort(-_as_sources(study, shortlist, 0.4)[0], kind="stable")[:_NAMED]]
    return _standing_out(chosen, _as_sources(study, chosen, 0.2), sizes)


def _most_at_risk(study: Study, chances: Floats, errors: Floats) -> list[Any]:
    if not _reliable(chances, errors):
        return []
    chosen = np.argsort(-chances, kind="stable")[:_NAMED]
    job = Job.of(study.scene, study.runs(0.4, 200, 20_000), draw_key(study.rng), curve=False)
    means, stderrs = job.run().by_node.finish()
    return _standing_out(chosen, (means[chosen], stderrs[chosen]), chances)


def _by_group(main: Headline, nodes: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Each group's means, and which groups lead. Ties are judged on differences within batches."""
    roster, job = main.job.scene.people.roster, main.job
    members = roster.group_sizes
    shares = main.totals.by_group / members
    chances, errors = job.per_run(shares)
    table = pd.DataFrame({"group": list(map(str, roster.groups)), "members": members})
    table["chance"], table["chance_stderr"] = chances, errors
    if "size_as_source" in nodes:
        places = roster.group_of + 1
        table["size_as_source"] = np.bincount(places, nodes.size_as_source)[1:] / members
        squares = np.bincount(places, nodes.size_as_source_stderr**2)[1:]
        table["size_as_source_stderr"] = np.sqrt(squares) / members
    top = leaders(chances, job.per_run(shares - shares[:, [chances.argmax()]])[1])
    named = listed([f"{table.group[k]} ({percent(chances[k], errors[k])})" for k in top])
    if len(top) == members.size:
        text = "No group is clearly more at risk than another."
    elif len(top) == 1:
        text = f"The group most at risk, with its chance of infection, is {named}."
    else:
        text = f"The groups most at risk, with about the same chance of infection, are {named}."
    return table.sort_values("chance", ascending=False, ignore_index=True), text


def _group_finding(table: pd.DataFrame, text: str) -> Finding:
    shown = pd.DataFrame({"Group": table.group, "People": table.members})
    shown["Chance of infection, %"] = list(
        map(plus_minus, 100 * table.chance, 100 * table.chance_stderr)
    )
    if "size_as_source" in table:
        sizes = map(plus_minus, table.size_as_source, table.size_as_source_stderr)
        shown["Mean cases if it starts there"] = list(sizes)
    text += " The chances are over all outbreaks, small ones included."
    return Finding("By group", text, table, "groups", shown=shown)


def _node_plot(nodes: pd.DataFrame, groups: pd.DataFrame | None) -> Plot:
    figure, (ax,) = panels(width=5.8, height=3.5)
    if groups is not None and len(groups) <= _MOST_GROUPS:
        for place, name in enumerate(sorted(groups.group)):
            part, label = nodes[nodes.group.astype(str) == name], f" {literal(name)}"
            colour = group_colour(place, len(groups))
            ax.plot(100 * part.chance, part.size_as_source, "o", ms=4, color=colour, label=label)
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        nodes_without = nodes[nodes.group.isna()]
        ax.plot(100 * nodes_without.chance, nodes_without.size_as_source, "o", ms=4, color="0.6")
    else:
        ax.plot(100 * nodes.chance, nodes.size_as_source, "o", ms=4, alpha=0.6)
    ax.set(xlabel="chance of being infected, %", ylabel="mean cases if it starts with them")
    noise = math.sqrt(np.mean(nodes.size_as_source_stderr**2))
    caption = (
        f" The heights have a standard error of about {rounded(noise, 2)}, so the highest points "
        "owe some of their height to luck."
    )
    caption = f"Each point is a person.{caption * (noise > 0)} The table has everybody."
    return Plot("nodes", "Who is at risk, and who spreads", caption, figure, nodes)


def _people_text(labels: Any, at_risk: list[Any], infectious: list[Any] | None) -> str:
    risks = listed([f"{labels[node]} ({percent(value, error)})" for node, value, error in at_risk])
    text = [
        f"Among the people most likely to be infected are {risks}."
        if at_risk
        else "Nobody stands out as more at risk than most people."
    ]
    sizes = listed([f"{labels[node]} ({supported(*size)})" for node, *size in infectious or ()])
    if infectious is None:
        text.append("There are too many people to try each as the first case.")
    elif infectious:
        text.append(
            f"Among those who start the largest outbreaks, with the mean size, are {sizes}."
        )
    else:
        text.append("These runs single nobody out as more infectious than most people.")
    if at_risk or infectious:
        text.append("They were chosen on some runs and measured on others. Others may come close.")
    return " ".join(text)


def risk_section(study: Study, main: Headline) -> tuple[Section, str, dict[str, Any]]:
    """The section, its sentence on the groups, and its values."""
    contacts, roster = study.scene.whole, study.scene.people.roster
    nodes = pd.DataFrame({"node": pd.Series(list(contacts.labels), dtype=object)})
    if roster.groups:
        nodes["group"] = np.array([*roster.groups, None], object)[roster.group_of]
    nodes["chance"], nodes["chance_stderr"] = chances = main.totals.by_node.finish()
    each, infectious = study.runs(1.5 / contacts.nodes, 4, 1_000), None
    each = min(each, MAX_REPLAYS // 20 // contacts.nodes)
    if each >= 4 and each * contacts.nodes * study.cost < _LONGEST:
        sizes = Job.of(study.scene, 1, draw_key(study.rng)).sizes_by_source(each)
        nodes["size_as_source"], nodes["size_as_source_stderr"] = sizes
        infectious = _most_infectious(study, *sizes)
    at_risk, items, text, groups = _most_at_risk(study, *chances), list[Item](), "", None
    values: dict[str, Any] = {}
    for name, rows in ("most_at_risk", at_risk), ("most_infectious", infectious or []):
        values[name] = [contacts.labels[node] for node, _, _ in rows]
        values[f"{name}_values"] = [{"mean": mean, "stderr": error} for _, mean, error in rows]
    if len(roster.groups) > 1:
        groups, text = _by_group(main, nodes)
        values["groups"] = groups.to_dict("records")
        items.append(_group_finding(groups, text))
    items.append(Finding("By person", _people_text(contacts.labels, at_risk, infectious)))
    if infectious is not None:
        items.append(_node_plot(nodes, groups))
    introduction = "A person's chance of infection includes that of being the first case."
    if main.job.plan.reinfecting:
        followed = length(main.job.plan.duration, contacts.unit)
        introduction += (
            f" It is the chance of at least one infection within {followed}, so it hides how much "
            "more often some people are infected than others."
        )
    return Section(TITLE, introduction, items), text, values
