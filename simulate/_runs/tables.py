"""The tables that simulated outbreaks give: of one run's infections, and of the runs' sizes."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from smoulder._arrays import Array, Integers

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


def size_table(sizes: Integers) -> "pd.DataFrame":
    """The columns ``size`` and ``probability``, for each final size that occurred."""
    import pandas as pd

    values, counts = np.unique(sizes, return_counts=True)
    return pd.DataFrame({"size": values, "probability": counts / sizes.size})
