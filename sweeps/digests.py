"""A digest of any value that can be sent to a worker, which is the same in every process.

Pickled bytes will not do. They hold a random name for each class of a script, the members of a set
in an order that differs between processes, and whatever an object has cached. So a value is taken
apart as pickle would do it, and those things are left out or put in order.
"""

import ast
import dis
import functools
import hashlib
import importlib.util
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
from numba.extending import is_jitted

from smoulder.networks.graphs import Network
from smoulder.sweeps.inputs import digest_of

_PLAIN = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
_CODE = "argcount posonlyargcount kwonlyargcount flags code consts names varnames exceptiontable"
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__annotations__", "__dataclass_fields__", "__networkx_cache__"),
}
_SHARED_GENERATOR = np.random.random.__self__  # type: ignore[attr-defined]
"""NumPy's global generator. Every SciPy law holds it, and each process seeds it afresh."""


def _hashed(*parts: str) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _is_installed(path: Path) -> bool:
    standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return standard or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _places(package: str) -> list[Path]:
    """The file of a top-level module, or the folders of a package. Nothing is imported."""
    with suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(package):
            places = spec.submodule_search_locations or [spec.origin or ""]
            return [Path(place) for place in places if place and Path(place).exists()]
    return []


def _source_files(package: str) -> list[Path]:
    found = (sorted(p.rglob("*.py")) if p.is_dir() else [p] for p in _places(package))
    return [file for files in found for file in files if file.is_file()]


def source_digest(package: str) -> str | None:
    """A digest of the files of a top-level module or package, if this process finds any."""
    files = _source_files(package)
    return _hashed(*map(digest_of, files)) if files else None


def _imports(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level and node.module:
                yield node.module


def _is_importable(value: Any) -> bool:
    """Whether a worker gets this function or class by importing it, and not from the pickle."""
    found: Any = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value or (value.__module__ == "builtins" and isinstance(value, type))


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


class Digests:
    """Digests of values. `modules` collects those of the user's own modules that they rely on."""

    def __init__(self) -> None:
        self.modules: dict[str, str] = {}
        self._noted = {"smoulder", "__main__", ""}
        self._finished: dict[int, tuple[Any, str]] = {}
        self._open: dict[int, int] = {}

    def of(self, value: Any) -> str:
        """The digest of a value that can be pickled."""
        self._finished, self._open = {}, {}
        try:
            return _hashed(self._text(value))
        except Exception:
            # These bytes may differ in the next process, but never agree for two different values.
            return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()

    def _note(self, module: str | None) -> None:
        """Record a module if it is the user's own, and those that it imports in turn."""
        package = (module or "").partition(".")[0]
        if package in self._noted:
            return
        self._noted.add(package)
        if not any(map(_is_installed, _places(package))) and (digest := source_digest(package)):
            self.modules[package] = digest
            for file in _source_files(package):
                for name in _imports(file):
                    self._note(name)

    def _text(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return hex(value) if type(value) is int else repr(value)
        if id(value) in self._open:
            return f"the value {len(self._open) - self._open[id(value)]} levels up"
        if id(value) not in self._finished:
            self._open[id(value)] = len(self._open)
            text = _hashed(type(value).__name__, *self._parts(value))
            del self._open[id(value)]
            self._finished[id(value)] = value, text  # Held, so that no other value takes its id.
        return self._finished[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        kind = type(value)
        if kind in (bytes, bytearray):
            return [hashlib.sha256(value).hexdigest()]
        if kind in (set, frozenset):
            return sorted(map(self._text, value))
        if kind in (list, tuple):
            return [*map(self._text, value)]
        if kind is dict:  # Its order counts: that of a graph's nodes decides the random numbers.
            return [self._text(part) for item in value.items() for part in item]
        return [*map(self._text, self._pieces(value))]

    def _pieces(self, value: Any) -> list[Any]:
        """Simpler values that together determine this one."""
        if type(value) is np.ndarray:
            return [
                value.dtype,
                value.shape,
                value.tolist() if value.dtype.hasobject else value.tobytes(),
            ]
        if value is _SHARED_GENERATOR:
            return []
        if type(value) is Network and value.is_named and value.is_complete:
            return [value.nodes]  # Its links are listed only once something asks for them.
        if isinstance(value, types.ModuleType):
            return self._imported(value.__name__, "")
        if isinstance(value, types.CodeType):
            return [getattr(value, f"co_{name}") for name in _CODE.split()]
        if isinstance(value, type | types.FunctionType) and _is_importable(value):
            return self._imported(value.__module__, value.__qualname__)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
            return [value.__name__, value.__bases__, members]
        if is_jitted(value):
            return [value.py_func, value.targetoptions]
        if isinstance(value, functools.cached_property):
            return [value.func]
        return self._reduced(value)

    def _imported(self, module: str, name: str) -> list[Any]:
        self._note(module)
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        ours = module.partition(".")[0] == "smoulder"
        return [module, name, digest_of(file) if not ours and Path(file).is_file() else None]

    def _function(self, function: types.FunctionType) -> list[Any]:
        used = {}
        for step in _instructions(function.__code__):
            if step.opname == "IMPORT_NAME":
                self._note(step.argval)
            elif (
                step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__
            ):
                used[step.argval] = function.__globals__[step.argval]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [function.__code__, *defaults, cells, used, vars(function)]

    def _reduced(self, value: Any) -> list[Any]:
        """What pickle would store, less what the value has cached."""
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return self._imported(getattr(value, "__module__", None) or "", reduced)
        build, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        if isinstance(value, set | frozenset):
            arguments = (set(value),)
        if type(state) is dict and all(isinstance(name, str) for name in state):
            state = {
                name: state[name]
                for name in sorted(state.keys() - _BOOKKEEPING)
                if not isinstance(
                    inspect.getattr_static(type(value), name, None), functools.cached_property
                )
            }
        return [
            build,
            arguments,
            state or None if type(state) is dict else state,
            [*(items or ())],
            [*(pairs or ())],
        ]
