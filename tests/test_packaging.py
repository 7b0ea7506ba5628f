"""The layout's import rules, and the wheel as a user gets it."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import smoulder as sm

ROOT = Path(__file__).parents[1]
LAZY = {"sm": sm, "solvers": sm.solvers, "simulate": sm.simulate, "validation": sm.validation}
LAYERS = ["core", "solvers", "simulate", "sweeps", "validation", "extend", "cli"]


def sources(layer):
    return [f for f in (ROOT / layer).rglob("*") if f.is_file() and "__pycache__" not in f.parts]


def layers_used(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in (
            "sm",
            "smoulder",
        ):
            names = [f"smoulder.{node.attr}"]
        yield from (name.split(".")[1] for name in names if name.startswith("smoulder."))


@pytest.mark.slow
@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_nothing_from_those_after_it(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    assert not [f for f in sources(layer) if f.suffix == ".py" and later & set(layers_used(f))]


def test_only_the_binomial_engine_leans_on_a_solver():
    users = [f for f in sources("simulate") if f.suffix == ".py" and "solvers" in layers_used(f)]
    assert users == [ROOT / "simulate/dar/binomial.py"]


def modules():
    """Each module's name and syntax tree."""
    for file in (f for layer in LAYERS for f in sources(layer) if f.suffix == ".py"):
        parts = file.relative_to(ROOT).with_suffix("").parts
        name = ".".join(["smoulder", *(p for p in parts if p not in ("core", "__init__"))])
        yield name, ast.parse(file.read_text("utf-8"))


@pytest.mark.slow
def test_no_import_runs_in_a_circle():
    """Imports inside functions and for type checkers count, and so do the lazy public names."""
    trees, graph = dict(modules()), nx.DiGraph()
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    whole = f"{node.module}.{alias.name}"
                    graph.add_edge(name, whole if whole in trees else node.module)
            elif isinstance(node, ast.Import):
                graph.add_edges_from((name, alias.name) for alias in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in LAZY:
                value = getattr(LAZY[node.value.id], node.attr, None)
                graph.add_edge(name, getattr(value, "__module__", ""))
    assert graph.has_edge("smoulder.solvers.table", "smoulder.solvers.dar.passage")
    assert next(nx.simple_cycles(graph), None) is None


@pytest.mark.slow
def test_no_module_reaches_for_a_private_attribute_of_another():
    reached = []
    for name, tree in modules():
        nodes = list(ast.walk(tree))
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        attributes = [n for n in nodes if isinstance(n, ast.Attribute)]
        own |= {n.attr for n in attributes if isinstance(n.ctx, ast.Store)}
        reached += [
            f"{name}: {ast.unparse(n)}"
            for n in attributes
            if re.match("_[a-z]", n.attr)
            and n.attr not in own
            and ast.unparse(n.value) not in ("self", "cls", "super()")
        ]
    foreign = ("._ppf", "os._exit", "._fields", "._replace")
    assert not [use for use in reached if not use.endswith(foreign)]


@pytest.mark.slow
def test_limits_that_share_a_name_share_a_value():
    values = {}
    for _, tree in modules():
        for node in tree.body:
            if isinstance(node, ast.Assign) and "MAX_" in (name := ast.unparse(node.targets[0])):
                values.setdefault(name.lstrip("_"), set()).add(ast.unparse(node.value))
    assert len(values) > 30 and not {name: v for name, v in values.items() if len(v) > 1}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, copy / layer, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    line = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(line, cwd=copy, check=True, capture_output=True)
    with zipfile.ZipFile(next(copy.glob("dist/*.whl"))) as archive:
        yield archive


@pytest.mark.slow
def test_the_wheel_holds_every_source_file_in_one_package(wheel):
    expected = {
        "smoulder/" + file.relative_to(ROOT).as_posix().removeprefix("core/")
        for layer in LAYERS
        for file in sources(layer)
        if not file.name.startswith(".")
    }
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
    assert "smoulder/py.typed" in expected


@pytest.mark.slow
def test_a_read_only_install_runs_beside_a_users_simulate_py_and_caches(wheel, tmp_path):
    site, work, cache = (tmp_path / name for name in ("site", "work", "cache"))
    wheel.extractall(site)
    for package in list(site.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()  # Unwritable as a folder, even by root.
    work.mkdir()
    for name in LAYERS:
        (work / f"{name}.py").write_text("raise SystemExit('shadowed')")
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    line = "-m smoulder passage --p 1 --q 0.95 --y 0.03 --lam 0.5 --simulate 100 --json"

    def run():
        done = subprocess.run(
            [sys.executable, *line.split()], cwd=work, env=environment, capture_output=True
        )
        assert json.loads(done.stdout)["mean"] == pytest.approx(681), done.stderr
        return {file: file.stat().st_mtime_ns for file in cache.rglob("*.nbc")}

    compiled = run()
    assert (compiled or sys.platform != "linux") and run() == compiled


@pytest.mark.slow
def test_the_benchmarks_load_and_can_be_selected():
    command = [sys.executable, "-m", "benchmarks", "start_up.first_analysis"]
    without_data = {name: value for name, value in os.environ.items() if name != "SMOULDER_DATA"}
    run = subprocess.run(command, cwd=ROOT, env=without_data, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "| start_up.first_analysis | skipped" in run.stdout
