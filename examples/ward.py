"""Run this to write ``ward.dat``, the made-up recording that the manual's examples read."""

from pathlib import Path

import networkx as nx
import pandas as pd

import smoulder as sm


def write_ward(path: str | Path) -> None:
    """Fourteen people on a 20 s clock, who meet in other pairs in the second half."""
    link, periods = sm.Renewal(sm.Weibull(mean=900, sd=1800)), []
    for period in range(2):
        graph = nx.gnm_random_graph(14, 30, seed=period)
        table = sm.simulate.contacts(link, graph, duration=20_000, rng=period).to_frame()
        periods.append(table.assign(t=20 * (table.t // 20 + 1000 * period).astype(int)))
    pd.concat(periods).to_csv(path, sep=" ", header=False, index=False)


if __name__ == "__main__":
    write_ward("ward.dat")
