"""How a message names an argument: as Python does, or as the running command's flag.

The library writes every such name through this module, and the command line installs its flags
here. So neither has to edit the other's text.
"""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_flags: Mapping[str, str] = {}


@contextmanager
def spelt_as(flags: Mapping[str, str]) -> Iterator[None]:
    """Within the block, messages name arguments by `flags`, a map from Python's names to flags.

    It holds on every thread, since kernels and readers raise errors from threads of their own.
    """
    global _flags
    before, _flags = _flags, flags
    try:
        yield
    finally:
        _flags = before


def named(name: str) -> str:
    """An argument or a function: ``states`` or ``--states``."""
    return _flags.get(name, name)


def given(name: str, value: object) -> str:
    """An argument with the value that it was given: ``q = 1.5`` or ``--q 1.5``."""
    return f"{_flags[name]} {value}" if name in _flags else f"{name} = {value}"


def option(name: str, value: object = None) -> str:
    """An argument as advice, ready to be typed: ``method='lazy'`` or ``--method lazy``."""
    if name not in _flags:
        return f"{name}=" if value is None else f"{name}={value!r}"
    if value is None or value is True:
        return _flags[name]
    return f"{_flags[name]} {shlex.quote(str(value))}"
