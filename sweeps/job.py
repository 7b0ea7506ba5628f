"""What a worker needs to evaluate any point of a sweep, and what it sends back."""

import hashlib
import inspect
import numbers
import os
import pickle
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

import smoulder
from smoulder._checks import choice, is_sympy
from smoulder.errors import InputError, SmoulderError
from smoulder.results import Result
from smoulder.sweeps.binding import bind, check_names, filled, quoted
from smoulder.sweeps.grid import Grid

SHORT_ARRAY = 200

Record = dict[str, Any]
"""A point's ``index``, and either its ``values`` or its ``failure``, in JSON's types."""


@dataclass(frozen=True)
class Job:
    """A sweep, less where it runs and where it is saved."""

    function: Callable[..., Any]
    grid: Grid
    fixed: dict[str, Any]
    keep: tuple[str, ...]
    seed: int

    @property
    def name(self) -> str:
        """The function's name, as a sweep file would give it."""
        module = getattr(self.function, "__module__", "").split(".")
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return f"{module[1]}.{name}" if module[0] == "smoulder" else name

    def _given(self) -> list[Any]:
        return [*self.fixed.values(), *(v for values in self.grid.axes.values() for v in values)]

    def check_value(self, name: str) -> None:
        """Refuse the name of a value that the function's result is declared not to have."""
        returned = inspect.signature(self.function).return_annotation
        if inspect.isclass(returned) and issubclass(returned, Result):
            choice(f"value of {self.name}", name, returned.answer_names())

    def check(self) -> None:
        """Refuse, before any work, a mistake that every point would share."""
        if both := self.fixed.keys() & self.grid.axes.keys():
            raise InputError(f"{', '.join(sorted(both))} is both fixed and on the grid: keep one.")
        check_names(self.function, [*self.fixed, *self.grid.axes], quoted(self._given()))
        for name in self.keep:
            self.check_value(name)
        messages = set()
        for index in range(self.grid.size):
            try:
                bind(self.function, self.fixed | self.grid.point(index))
            except InputError as error:
                messages.add(str(error))
            else:
                return
            if len(messages) > 1:
                return
        raise InputError(messages.pop())

    def fingerprint(self) -> str:
        """A digest of all that the numbers depend on, the content of input files included."""
        try:
            digest = hashlib.sha256(cloudpickle.dumps((smoulder.__version__, self)))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"The sweep cannot be sent to its workers: {error}.") from None
        texts = {os.fspath(v) for v in self._given() if isinstance(v, str | os.PathLike)}
        if quoted(texts):
            points = (self.fixed | self.grid.point(index) for index in range(self.grid.size))
            texts = {filled(text, point) for point in points for text in texts}
        files = {text.removeprefix("empirical:") for text in texts}
        files.add(getattr(inspect.getmodule(self.function), "__file__", None) or "")
        for path in sorted(filter(os.path.isfile, files)):
            with Path(path).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()

    def evaluate(self, index: int) -> Record:
        """Run one point. Its random numbers depend only on the seed and the point's number."""
        try:
            arguments = bind(self.function, self.fixed | self.grid.point(index))
            if "rng" in inspect.signature(self.function).parameters:
                arguments["rng"] = np.random.default_rng([self.seed, index])
            return {"index": index, "values": self._values(self.function(**arguments))}
        except SmoulderError as error:
            return {"index": index, "failure": str(error)}
        except Exception as error:
            return {"index": index, "failure": f"{type(error).__name__}: {error}"}

    def _values(self, answer: Any) -> dict[str, Any]:
        """The numbers, texts and arrays of an answer. An array that is left out is ``False``."""
        if isinstance(answer, Result):
            known = answer.answer_names()
            names = self.keep or known
            answer = {choice("value to keep", n, known): getattr(answer, n) for n in names}
        elif not isinstance(answer, Mapping):
            answer = {"value": answer}
        elif self.keep:
            answer = {name: answer[choice("value to keep", name, answer)] for name in self.keep}
        return {str(name): _storable(value, bool(self.keep)) for name, value in answer.items()}


def _storable(value: Any, long: bool) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, numbers.Real | np.bool_) or getattr(value, "is_number", False):
        return float(value)
    if isinstance(value, list | tuple | np.ndarray) and (long or len(value) <= SHORT_ARRAY):
        with suppress(TypeError, ValueError):
            if (array := np.asarray(value, float)).ndim == 1:
                return array.tolist()
    return str(value) if is_sympy(value) else False
