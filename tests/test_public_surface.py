"""What programs may rely on. It is pinned in public_surface.json, which may only ever grow.

After adding to it, run this file with SMOULDER_PIN=1, which refuses to pin anything but growth.
"""

import dataclasses
import inspect
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

import pytest

import smoulder as sm
from smoulder._internal import is_internal
from smoulder.cli.app import build
from smoulder.results import Result
from smoulder.solvers.change_points.results import Segmentation

PINNED = Path(__file__).with_name("public_surface.json")
NAMESPACES = {"sm": sm, "solvers": sm.solvers, "simulate": sm.simulate, "validation": sm.validation}
DAR = "--q 0.5 --y 0.3 --lam 0.5"
GAPS = "--gaps gamma:mean=1,sd=2"
LINES = [
    f"passage --p 1 {DAR} --simulate 10",
    f"pmax {DAR}",
    f"pmax --nodes 5 {DAR} --runs 100 --seed 1",
    "phase --lam 0.5",
    f"outbreak --p 1 {DAR} --nodes 5 --runs 10",
    "formula",
    "formula passage",
    f"bursts {GAPS} --steps 2 --degree 4 --simulate 50 --seed 1",
    f"rates {GAPS} --window 1 --states 2 --simulate 100",
    f"cascade {GAPS} --window 1 --rule absolute:2 --noise 0.01 --degrees regular:3 --states 2 "
    "--simulate 2 --nodes 100",
    f"epidemic {GAPS} --rule sir:beta=0.5,gamma=0.1 --degrees regular:4 --simulate 5 --nodes 50",
    "describe contacts.csv",
    "replay contacts.csv --rule si:0.1 --runs 10",
    "replay --rule absolute:2 contacts.csv --window 1 --noise 0.01 --runs 10",
    "compare contacts.csv --rule sir --period 9 --r-index 1 --measure reduce:by=0.5 --runs 10",
    "replay --runs 10 contacts.csv --rule sis:beta=0.1,gamma=0.1",
    f"percolation {GAPS} --degrees regular:4",
    f"outbreak --solve --p 1 {DAR} --nodes 500",
    f"epidemic --initial 0.01 {GAPS} --rule sir:beta=0.5,gamma=0.1 --degrees regular:4",
    "segment contacts.csv --max-order 1",
    "analyze contacts.csv --seed 1",
    "sweep plan.toml --workers 1",
    "fetch",
    "validate --only segment",
]


def public():
    for prefix, namespace in NAMESPACES.items():
        for name in namespace.__all__:
            if not inspect.ismodule(value := getattr(namespace, name)):
                yield f"{prefix}.{name}", value
    yield "solvers.Segmentation.blocks", Segmentation.blocks


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def members(cls):
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    declared = [name for base in cls.__mro__ for name in vars(base).get("__annotations__", ())]
    names = sorted(name for name in {*dir(cls), *fields, *declared} if not name.startswith("_"))
    names = [name for name in names if not is_internal(cls, name)]
    values = {name: getattr(cls, name, None) for name in names}
    return [name + (signature(v) if inspect.isfunction(v) else "") for name, v in values.items()]


def describe(value):
    if inspect.isclass(value):
        if issubclass(value, Exception):
            return [base.__name__ for base in value.__mro__[1:-3]]
        return [signature(value), *members(value)]
    returned = inspect.signature(value).return_annotation
    returned = vars(sys.modules[value.__module__]).get(returned, returned)
    is_result = inspect.isclass(returned) and issubclass(returned, Result)
    return [signature(value), *(members(returned) if is_result else [])]


def extends(new, old):
    """Whether a name or signature serves every use of an older one."""
    if new == old or "(" not in old or not new.startswith(old[: old.index("(") + 1]):
        return new == old
    now, before = (
        inspect.signature(eval(f"lambda {s[s.index('(') + 1 : -1]}: 0")) for s in (new, old)
    )
    now, before = dict(now.parameters), before.parameters
    places = [[n for n, p in side.items() if p.kind != p.KEYWORD_ONLY] for side in (now, before)]
    kept = all(n in now and p.default in (p.empty, now[n].default) for n, p in before.items())
    added = [p for n, p in now.items() if n not in before]
    optional = all(p.default is not p.empty or p.kind == p.VAR_KEYWORD for p in added)
    return kept and optional and places[0][: len(places[1])] == places[1]


def test_only_compatible_signatures_count_as_growth():
    assert extends("f(a, b=None, *, c=1, d=2)", "f(a, b, *, c=1)")
    for broken in ("f(b, a, *, c=1)", "f(a, b, *, c=2)", "f(a, b, *, c=1, d)", "g(a, b, *, c=1)"):
        assert not extends(broken, "f(a, b, *, c=1)")


def compare(section, found):
    pinned = json.loads(PINNED.read_text("utf-8"))
    if os.environ.get("SMOULDER_PIN"):
        for name, entries in pinned[section].items():
            assert not [old for old in entries if not any(extends(n, old) for n in found[name])]
        pinned[section] = found
        PINNED.write_text(json.dumps(pinned, indent=1) + "\n", "utf-8")
    assert found == pinned.get(section)


def test_names_signatures_and_attributes():
    compare("python", {name: describe(value) for name, value in public()})


def test_no_public_parameter_is_untyped():
    for name, value in public():
        if not name.endswith("Error"):
            for p in inspect.signature(value).parameters.values():
                exempt = p.name == "self" or p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
                assert exempt or p.annotation not in (Any, "Any", p.empty), (name, p.name)


def test_flags():
    commands = build().commands.items()
    flags = {n: sorted(f for p in c.params for f in p.opts + p.secondary_opts) for n, c in commands}
    compare("flags", flags)


@pytest.mark.slow
def test_json_keys(cli, tmp_path, monkeypatch, brief_topics):
    monkeypatch.chdir(tmp_path)
    link = sm.Renewal(sm.Exponential(5))
    sm.simulate.contacts(link, "complete:5", duration=100, rng=1).to_csv("contacts.csv")
    Path("plan.toml").write_text('function = "solvers.p_max"\ngrid = {q=[0.5], y=[0.5], lam=[1]}')
    keys = {}
    for line in LINES:
        answer = cli(line + " --json").json
        nested = [f"simulated.{key}" for key in answer.get("simulated", ())]
        nested += [
            f"{name}[].{key}"
            for name in ("orders", "checks", "measures", "claims")
            for key in (answer.get(name) or [()])[0]
        ]
        assert all(
            set(note) == {"code", "text"} and note["code"] != "other" for note in answer["notes"]
        )
        keys[" ".join(line.split()[:2])] = sorted({*answer, *nested} - {"note"})
    assert {line.split()[0] for line in LINES} == set(build().commands)
    compare("json", keys)


@pytest.mark.parametrize("name", sorted(set(sm.solvers.__all__) & set(sm.simulate.__all__)))
def test_twins_take_the_same_arguments(name):
    """Only the settings of one route's own method may differ."""
    solved, drawn = (
        inspect.signature(getattr(route, name)).parameters for route in (sm.solvers, sm.simulate)
    )
    assert solved.keys() - drawn.keys() <= {"states", "tail", "digits", "edges"}
    assert drawn.keys() - solved.keys() <= {
        "runs",
        "rng",
        "nodes",
        "duration",
        "outbreaks",
        "sources",
        "immune",
        "weight",
        "large",
    }
    shared = [
        [(p.name, p.kind, p.default) for p in a.values() if p.name in b]
        for a, b in ((solved, drawn), (drawn, solved))
    ]
    assert shared[0] == shared[1]


def test_every_public_name_is_in_the_manual_and_has_an_example():
    manual = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    for name, value in public():
        assert re.search(rf"`{name.partition('.')[2]}[`(]", manual), name
        assert name.endswith("Error") or ">>>" in value.__doc__, name
