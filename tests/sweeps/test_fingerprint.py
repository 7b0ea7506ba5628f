"""A fingerprint changes with whatever can change a number, and with nothing else."""

import json
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smoulder as sm
from smoulder import solvers
from smoulder.sweeps.digests import Digests
from smoulder.sweeps.driver import make_job, run_job
from smoulder.sweeps.fingerprint import Fingerprint

SCRIPT = """
import abc, collections, dataclasses, enum, functools, json, math, sys
import numba, numpy as np, pandas as pd, scipy.stats
import helper
from smoulder.sweeps.driver import make_job
from smoulder.sweeps.fingerprint import Fingerprint

WARDS = {"a", "b", "c", "d", "e", "f"}
TABLE, LAW = pd.DataFrame({"n": [1, 2], "s": ["u", "v"]}), scipy.stats.gamma(2)
Pair = collections.namedtuple("Pair", "x y")

class Kind(enum.Enum):
    ONE = 1

@dataclasses.dataclass
class Model(abc.ABC):
    rate: float = 0.5
    tags: frozenset = frozenset("pqrs")

    @property
    def twice(self):
        return 2 * self.rate

    @staticmethod
    def offset():
        return 10

@numba.njit
def fast(x):
    return x + 20

def depth(n):
    return n and depth(n - 1) + 30

def work(x, scale=40):
    import late
    known = "a" in {"a", "x", "y", "z"} and Kind.ONE and Pair(1, 2) and LAW.mean() and len(TABLE)
    return [Model().twice * len(WARDS) + fast(x) + depth(2) + helper.f() + math.pi for _ in "ab"]

print(json.dumps(Fingerprint.of(make_job(functools.partial(work), {"x": [1]})).parts))
"""
EDITS = {
    '"f"}': '"g"}',
    "0.5": "0.6",
    "pqrs": "pqrt",
    "2 * self": "3 * self",
    "10": "11",
    "20": "21",
    "30": "31",
    "40": "41",
    "ONE = 1": "ONE = 2",
    '"v"': '"w"',
    "gamma(2)": "gamma(3)",
    "math.pi": "math.e",
}


@pytest.mark.slow
def test_a_script_has_one_fingerprint_in_every_process_until_its_meaning_changes(tmp_path):
    modules = {"helper": "from deeper import f", "deeper": "def f(): return 1", "late": ""}
    for name, text in modules.items():
        (tmp_path / f"{name}.py").write_text(text)

    def parts(hash_seed, scripts):
        code = f"for script in {scripts!r}: exec(script, {{'__name__': '__main__'}})"
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return [json.loads(line) for line in done.stdout.splitlines()]

    first, *edited = parts("1", [SCRIPT, *(SCRIPT.replace(*edit) for edit in EDITS.items())])
    assert len({json.dumps(found) for found in (first, *edited)}) == 1 + len(EDITS)
    edit_module = "open('deeper.py', 'a').write(' + 1')\n"
    again, later = parts("2", ["# A comment moves every line.\n" + SCRIPT, edit_module + SCRIPT])
    assert again == first and "the module late" in first
    assert [name for name in first if first[name] != later[name]] == ["the module deeper"]


def use_network(network):
    return network.edges, network.components, network.positions(network.labels[0])


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (lambda n: sm.Network([("a", "b"), ("b", n)]), use_network),
        (lambda n: sm.Network(f"complete:{n}"), use_network),
        (lambda n: nx.path_graph(n), lambda graph: (graph.edges, graph.degree, sm.Network(graph))),
        (
            lambda n: sm.Bursts(sm.Gamma(1, n), 0.1),
            lambda link: solvers.passage_time(link, sm.SI(1)),
        ),
        (lambda n: sm.Renewal(stats.gamma(n)), lambda link: solvers.passage_time(link, sm.SI(1))),
        (lambda n: sm.Empirical([1, 2, n]), lambda law: (law.survival(1.5), law.skewness)),
        (lambda n: sm.PowerLaw(1.5, 1, cutoff=n), lambda law: law.survival(2)),
        (lambda n: sm.PoissonDegrees(n), lambda law: (law.degrees, law.probabilities, repr(law))),
        (lambda n: sm.read_contacts([(1, "a", "b"), (n, "b", "c")]), lambda data: data.pairs),
        (lambda n: pd.DataFrame({"a": [1, n]}), lambda table: table["a"].sum()),
        (lambda n: np.arange(12).reshape(3, 4).T * n, np.sum),
    ],
)
def test_a_cache_does_not_count_and_a_parameter_does(make, use):
    value = make(3)
    before = Digests().of(value)
    use(value)
    assert Digests().of(value) == before == Digests().of(make(3)) != Digests().of(make(4))


def test_values_that_only_look_alike_differ():
    loop = []
    loop.append(loop)
    alike = [1, 1.0, True, "1", b"1", [1], (1,), {1}, [[1]], [1, 1], {1: 1}, np.array([1]), loop]
    alike += [np.array([[1]]), np.array([1], "u8"), np.ma.array([1], mask=True), np.ma.array([1])]
    alike += [{"a": 1, "b": 2}, {"b": 2, "a": 1}, ["a", "b"], ["a', 'b"]]
    assert len({Digests().of(value) for value in alike}) == len(alike)


@pytest.mark.parametrize(
    "fixed",
    [
        {"graph": "~/in.txt"},
        {"graph": "~/{name}.txt", "name": "in"},
        {"gaps": " Empirical: ~/in.txt"},
        {"period": "empirical:in.txt"},
        {"files": ["other", "in.txt"]},
    ],
)
def test_an_input_file_counts_however_it_is_named(tmp_path, monkeypatch, fixed):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def work(x, graph=None, gaps=None, period=None, files=None):
        return x

    found = set()
    for text in ("1 2\n", "1 3\n", "1 2\n"):
        (tmp_path / "in.txt").write_text(text)
        found.add(Fingerprint.of(make_job(work, {"x": [1]}, fixed)).whole)
    assert len(found) == 2


def test_a_sweep_that_starts_afresh_says_why(tmp_path, in_this_process):
    data, out, notes = tmp_path / "data.txt", tmp_path / "o[1].nc", []

    def run(text, scale):
        data.write_text(text)
        job = make_job(
            lambda x, file, scale: scale / x, {"x": [0, 1]}, {"file": data, "scale": scale}
        )
        return run_job(job, out, notify=notes.append).dataset.value.values[1]

    (tmp_path / f"o[1].nc.{'0' * 16}.partial").write_text('{"format": 1, "fingerprint": "0"}\n')
    assert (run("a", 1), run("a", 1), run("b", 1), run("b", 2)) == (1, 1, 1, 2)
    assert in_this_process == [0, 1, 0, 0, 1, 0, 1]
    old, file, parameter = notes
    assert "another version" in old and f"since: the file {data}." in file
    assert "since: the parameter scale." in parameter
