"""Races against the fastest compiled programs, on one thread.

They run if ``SMOULDER_PEERS`` names a folder that holds builds of both: NEXTNet's Python module as
``NEXTNetPy/nextnet*.so``, and tsir's program as ``tsir/tsir`` beside its ``read_run.py``.
"""

import os
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import smoulder as sm
from benchmarks.harness import Row, Skipped, data_file, once, one_thread, peak_memory, race
from smoulder import simulate

TSIR_RUNS = 1_000_000
"""The number of outbreaks that tsir is compiled to simulate."""


def _peer(folder: str, module: str) -> Any:
    path = Path(os.environ.get("SMOULDER_PEERS", ""), folder)
    if not os.environ.get("SMOULDER_PEERS") or not path.is_dir():
        raise Skipped(f"set SMOULDER_PEERS to a folder that holds a build of {folder}")
    sys.path.insert(0, str(path))
    return import_module(module)


def against_nextnet() -> list[Row]:
    """SI at rate 1, from each library's own form of the graph, and then from networkx."""
    import networkx as nx

    nextnet = _peer("NEXTNetPy", "nextnet")
    graph = nx.random_regular_graph(4, 100_000, seed=1)
    link, network = sm.Renewal(sm.Exponential(1)), sm.Network(graph)

    def ours(given: Any) -> float:
        return simulate.outbreak(link, sm.SI(1), given, sources=0, runs=1, rng=1).t_half

    def theirs(given: Any) -> float:
        run = nextnet.simulation(given, delays)
        run.add_infections([(0, 0)])
        return run.run(engine=nextnet.rng(1))["time"][50_000]

    delays, converted = nextnet.transmission_time_exponential(1), nextnet.networkx(graph)
    with one_thread():
        first_call, memory = once(lambda: ours(network)), peak_memory()
        alone, peer_alone = race(lambda: ours(network), lambda: theirs(converted), 9)
        whole, peer_whole = race(lambda: ours(graph), lambda: theirs(nextnet.networkx(graph)), 9)
        remark = f"half are infected at t = {ours(network):.1f}, and {theirs(converted):.1f} there"
    work = "SI, 4-regular graph of 1e5 nodes, one thread"
    return [
        Row(
            work,
            "20× NEXTNet",
            peer_alone >= 20 * alone,
            alone,
            memory,
            peer_alone,
            "NEXTNet",
            first_call=first_call,
            remark=remark,
        ),
        Row(
            "The same from a networkx graph, with the conversion on both sides",
            "6× NEXTNet",
            peer_whole >= 6 * whole,
            whole,
            memory,
            peer_whole,
            "NEXTNet",
        ),
    ]


def against_tsir() -> Row:
    """SIR from a random node and time. tsir counts its recovery rate in the data's whole span."""
    reader = _peer("tsir", "read_run")
    contacts = sm.read_contacts(data_file("detailed_list_of_contacts_Hospital.dat"))
    elapsed, sizes = (contacts.times - contacts.times[0]).astype(int), {}
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "contacts.txt")
        rows = zip(contacts.first, contacts.second, elapsed, strict=True)
        plain.write_text("".join(f"{i} {j} {t}\n" for i, j, t in rows))
        text = reader.read_network(plain).encode()
    command = [Path(reader.__file__).with_name("tsir"), "0.1", str(elapsed[-1] / 86_400), "1"]

    def ours(runs: int = TSIR_RUNS) -> None:
        rule = sm.SIR(0.1, 1 / 86_400)
        sizes["ours"] = simulate.replay(contacts, rule, start="random", runs=runs, rng=1).mean_size

    def theirs() -> None:
        printed = subprocess.run(command, input=text, capture_output=True, check=True).stdout
        sizes["theirs"] = float(printed.split()[0])

    with one_thread():
        first_call = once(lambda: ours(10))
        time, baseline = (seconds / TSIR_RUNS for seconds in race(ours, theirs))
        memory = peak_memory()
    return Row(
        "SIR on the hospital file from a random time, one thread, per run",
        "3× tsir",
        baseline >= 3 * time,
        time,
        memory,
        baseline,
        "tsir",
        first_call=first_call,
        remark=f"mean size {sizes['ours']:.2f}, and {sizes['theirs']:.2f} there",
    )


CASES = [against_nextnet, against_tsir]
