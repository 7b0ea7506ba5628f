"""The tables that simulated outbreaks give: of one run's infections, and of the runs' sizes."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from smoulder._arrays import Array, Integers
from smoulder._checks import integer
from smoulder.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def node_table(labels: Sequence[Hashable], node: Array, **columns: Array) -> "pd.DataFrame":
    """A table whose columns ``node`` and any ``infector`` hold labels. A position of −1 is None."""
    import pandas as pd

    names = np.fromiter([*labels, None], object)
    table = {"node": node, **columns}
    for key in table.keys() & {"node", "infector"}:
        table[key] = pd.Series(names[table[key].astype(int)], dtype=object)
    return pd.DataFrame(table)


def checked_run(run: int, kept: int) -> int:
    """The number of a run that is among the `kept` first ones."""
    if integer("run", run, least=0) >= kept:
        raise InputError(f"run = {run} is not kept: give one from 0 to {kept - 1}.")
    return int(run)


def infection_table(labels: Sequence[Hashable], node: Array, **columns: Array) -> "pd.DataFrame":
    """Infections in order of their ``time``, followed by the nodes that were never infected."""
    spared = np.setdiff1d(np.arange(len(labels)), node)
    order = np.argsort(columns["time"], kind="stable")
    never = {name: np.full(spared.size, -1 if name == "infector" else np.inf) for name in columns}
    rows = {name: np.append(values[order], never[name]) for name, values in columns.items()}
    return node_table(labels, np.append(node[order], spared), **rows)


def kept_infections(
    labels: Sequence[Hashable], run: int, times: Array, infectors: Array, *recoveries: Array
) -> "pd.DataFrame":
    """`infection_table` for one of the runs that were kept, with a row each and a column a node."""
    run = checked_run(run, len(times))
    more = {"recovery": recoveries[0][run]} if recoveries else {}
    nodes = np.arange(len(labels))
    return infection_table(labels, nodes, time=times[run], infector=infectors[run], **more)


def size_table(sizes: Integers) -> "pd.DataFrame":
    """The columns ``size`` and ``probability``, for each final size that occurred."""
    import pandas as pd

    values, counts = np.unique(sizes, return_counts=True)
    return pd.DataFrame({"size": values, "probability": counts / sizes.size})
