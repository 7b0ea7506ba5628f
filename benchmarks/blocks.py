"""The layered block model, beside graph-tool.

pip cannot install graph-tool, so it runs under the system's Python, or the one that
``SMOULDER_GRAPH_TOOL`` names. On Debian it is the package python3-graph-tool.
"""

import functools
import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

import smoulder as sm
from benchmarks.harness import Row, Skipped, data_file, once, peak_memory
from smoulder import solvers
from smoulder.solvers.change_points.blocks import layered_graph

_SEEDS = 3
_PEER = """
import json, sys, time
import numpy as np
import graph_tool.all as gt

rows, seeds = json.load(sys.stdin)
rows, layered, flat = np.array(rows), gt.Graph(directed=False), gt.Graph(directed=False)
layer, repeats = layered.new_ep("int"), layered.new_ep("double")
layered.add_edge_list(rows, eprops=[layer, repeats])
flat.add_edge_list(np.unique(rows[:, :2], axis=0))
model = dict(ec=layer, layers=True, recs=[repeats], rec_types=["discrete-geometric"])
uniform, tries = dict(degree_dl_kind="uniform"), []
for seed in range(seeds):
    gt.seed_rng(seed + 1)
    np.random.seed(seed)
    began = time.perf_counter()
    state = gt.minimize_nested_blockmodel_dl(
        layered, state_args=dict(base_type=gt.LayeredBlockState, state_args=model)
    )
    seconds = time.perf_counter() - began
    pooled = gt.minimize_blockmodel_dl(flat, multilevel_mcmc_args=dict(entropy_args=uniform))
    tries.append([seconds, state.levels[0].b.a.tolist(), pooled.entropy(**uniform)])
print(json.dumps(tries))
"""


def _peer(script: str, given: object = None) -> str:
    python = os.environ.get("SMOULDER_GRAPH_TOOL", "/usr/bin/python3")
    command = [python, "-W", "ignore", "-c", script]
    done = subprocess.run(command, input=json.dumps(given), capture_output=True, text=True)
    done.check_returncode()
    return done.stdout


def _summary(partitions: list[list[int]], classes: list[Any]) -> tuple[float, str]:
    """The lowest purity: the share of nodes that are in their block's commonest class."""
    tables = [pd.crosstab(pd.Series(blocks), pd.Series(classes)) for blocks in partitions]
    purity = min(table.max(axis=1).sum() / len(classes) for table in tables)
    counts = ", ".join(str(len(table)) for table in tables)
    return purity, f"{counts} blocks, purity at least {purity:.2f}"


def _race(name: str, file: str) -> Row:
    contacts = sm.read_contacts(data_file(file))
    try:
        _peer("import graph_tool")
    except (OSError, subprocess.CalledProcessError):
        raise Skipped(
            "graph-tool is missing: install python3-graph-tool, or set SMOULDER_GRAPH_TOOL to a"
            " Python that has it"
        ) from None
    fit = solvers.segment(contacts, chains=2, surrogates=0, shuffles=0, rng=0)
    first_call, seconds, found = once(fit.blocks), [], []
    for seed in range(_SEEDS):
        began = time.perf_counter()
        found.append(fit.blocks(rng=seed).blocks)
        seconds.append(time.perf_counter() - began)
    pooled = functools.partial(fit.blocks, layered=False, nested=False, counts=False)
    flat = max(pooled(rng=seed).description_length for seed in range(_SEEDS))
    memory, graph = peak_memory(), layered_graph(contacts, fit.bounds, counts=True)
    rows = pd.DataFrame([graph.first, graph.second, graph.layer, graph.repeats]).T
    tries = json.loads(_peer(_PEER, [rows.to_numpy().tolist(), _SEEDS]))
    their_seconds, partitions, lengths = zip(*tries, strict=True)
    classes = [contacts.groups[node] for node in found[0]]
    purity, ours = _summary([list(blocks.values()) for blocks in found], classes)
    their_purity = max(_summary([blocks], classes)[0] for blocks in partitions)
    ours_time, their_time = statistics.median(seconds), statistics.median(their_seconds)
    return Row(
        f"Layered blocks, {name} file",
        "as fast and as pure as graph-tool; flat length within 1%",
        ours_time <= their_time and purity >= their_purity and flat <= 1.01 * min(lengths),
        ours_time,
        memory,
        their_time,
        "graph-tool",
        first_call=first_call,
        remark=f"{ours}; graph-tool {_summary(list(partitions), classes)[1]}; our worst flat length"
        f" is {flat / min(lengths) - 1:+.2%} from its best",
    )


def high_school() -> Row:
    return _race("high-school", "thiers_2011.csv")


def primary_school() -> Row:
    return _race("primary-school", "primaryschool.csv")


CASES: list[Callable[[], Row]] = [high_school, primary_school]
