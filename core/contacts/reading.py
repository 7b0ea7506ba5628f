"""Reading contacts."""

from typing import Any

import numpy as np
import pandas as pd

from smoulder.contacts.data import Contacts, Reading, pair_keys


def read_contacts(
    source: Any, *, columns: Any = None, dates: Any = None, decimal: Any = None
) -> Contacts:
    """Read contacts from a file, a table or rows of (t, i, j)."""
    if isinstance(source, pd.DataFrame | list | tuple | np.ndarray):
        table = pd.DataFrame(source).iloc[:, :3]
    elif str(source).endswith(".gz"):
        table = pd.read_csv(source).iloc[:, [1, 3, 4]]
    else:
        table = pd.read_csv(source, sep=r"\s+", comment="%", header=None)
        last = table.columns[-1]
        late = table[last].dtype.kind in "if" and table[last].max() > table[0].max()
        table = table[[last, 0, 1] if late else [0, 1, 2]]
    codes, labels = pd.factorize(table.iloc[:, 1:].to_numpy().ravel(), sort=True)
    times, first, second = table.iloc[:, 0].to_numpy(float), codes[::2], codes[1::2]
    repeat = pd.DataFrame({"t": times, "k": pair_keys(first, second, len(labels))}).duplicated()
    keep = (first != second) & ~repeat.to_numpy()
    made = Contacts._of(times[keep], first[keep], second[keep], labels.tolist())
    loops = int((first == second).sum())
    taken = dict(zip(("time", "first", "second"), map(str, table.columns), strict=True))
    made.reading = Reading(taken, len(table), loops, len(table) - loops - len(made))
    return made


def as_contacts(source: Any) -> Contacts:
    """`source` if it is `Contacts` already, else what `read_contacts` makes of it."""
    return source if isinstance(source, Contacts) else read_contacts(source)
