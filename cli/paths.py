"""The files that a command line names, checked in one place before any command runs.

An option whose value is shown as FILE or DIR is an output, unless `_READ` lists it.
"""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from smoulder._io.files import check_writable, empirical_file, protecting, table_format
from smoulder._spelling import named
from smoulder.errors import InputError

_READ = ("file", "data", "groups", "graph", "degree", "degrees")


def _inputs(values: Mapping[str, Any]) -> Iterator[Any]:
    yield from filter(None, map(empirical_file, values.values()))
    for value in (values[name] for name in _READ if values.get(name) is not None):
        yield from map(str, value if isinstance(value, list | tuple) else [value])
    if str(values.get("file")) == "-":
        with suppress(OSError, ValueError, AttributeError):
            yield sys.stdin.fileno()


@contextmanager
def checked_files(parameters: Sequence[Any], values: Mapping[str, Any]) -> Iterator[None]:
    """Refuse outputs that cannot be written as named, and protect the inputs during the block."""
    with protecting(_inputs(values)):
        writers: dict[str, str] = {}
        for parameter in parameters:
            name, path = parameter.name, values.get(parameter.name)
            if parameter.metavar not in ("FILE", "DIR") or name in _READ or path is None:
                continue
            place = os.path.realpath(check_writable(path, folder=parameter.metavar == "DIR"))
            if "(CSV)" in (parameter.help or ""):
                table_format(path)
            if (other := writers.setdefault(place, name)) != name:
                raise InputError(
                    f"{named(other)} and {named(name)} would both write {path}: give each its own "
                    "name."
                )
        yield
