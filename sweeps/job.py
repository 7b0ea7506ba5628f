"""What a worker needs to evaluate any point of a sweep, and what it sends back."""

import functools
import inspect
import itertools
import pickle
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from smoulder._checks import choice
from smoulder._io.files import files_of
from smoulder.errors import InputError, SmoulderError
from smoulder.notes.inputs import Noted
from smoulder.results import Result
from smoulder.sweeps.binding import bind, check_names, every_value, is_ours, quoted
from smoulder.sweeps.grid import Grid
from smoulder.sweeps.inputs import Files, find_files, relocated
from smoulder.sweeps.values import as_text, stored_values

Record = dict[str, Any]
"""A point's ``index``, and either its ``values`` and ``notes`` or its ``failure``, as JSON."""


@dataclass(frozen=True)
class Job:
    """Everything about a sweep but where it runs and where it is saved."""

    function: Callable[..., Any]
    grid: Grid
    fixed: dict[str, Any]
    keep: tuple[str, ...]
    seed: int
    files: Files

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        grid: Grid,
        fixed: dict[str, Any],
        keep: tuple[str, ...],
        seed: int,
    ) -> "Job":
        """Read the input files, and refuse a mistake that every point would share."""
        if both := fixed.keys() & grid.axes.keys():
            raise InputError(f"{', '.join(sorted(both))} is both fixed and on the grid: keep one.")
        choices = {name: [value] for name, value in fixed.items()} | grid.axes
        in_braces = quoted(v for axis in choices.values() for v in axis)
        check_names(function, list(choices), in_braces)
        grid = grid.without_mixed_numbers(in_braces - inspect.signature(function).parameters.keys())
        job = cls(function, grid, fixed, keep, seed, find_files(every_value(choices)))
        for name in keep:
            job.check_value(name)
        job.check_points()
        try:
            cloudpickle.dumps(job)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"The sweep cannot be sent to its workers: {error}.") from None
        return job

    @property
    def name(self) -> str:
        """The function's name, as a sweep file would give it."""
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return (
            f"{self.function.__module__.split('.')[1]}.{name}" if is_ours(self.function) else name
        )

    @property
    def inputs(self) -> list[str]:
        """The paths of the files that the parameters name, or that their values were read from."""
        values = itertools.chain(self.fixed.values(), *self.grid.axes.values())
        read = files_of(*(value for value in values if isinstance(value, Noted)))
        return [*(file.path for file in self.files.values()), *read]

    @functools.cached_property
    def _takes_rng(self) -> bool:
        return "rng" in inspect.signature(self.function).parameters

    def check_value(self, name: str) -> None:
        """Refuse the name of a value that the function's result is declared not to have."""
        returned = inspect.signature(self.function).return_annotation
        if inspect.isclass(returned) and issubclass(returned, Result):
            choice(f"value of {self.name}", name, returned.answer_names())

    def check_points(self) -> None:
        """Refuse the sweep if the arguments of all its points are refused for one reason."""
        messages = set()
        for index in range(self.grid.size):
            try:
                bind(self.function, self.fixed | self.grid.point(index), self.files)
            except InputError as error:
                messages.add(str(error))
            else:
                return
            if len(messages) > 1:
                return
        raise InputError(messages.pop())

    def evaluate(self, index: int, *, elsewhere: bool = False) -> Record:
        """Run one point. Its random numbers depend only on the seed and the point's number.

        A process that runs `elsewhere` may have another folder, and other files in it.
        """
        try:
            arguments = bind(self.function, self.fixed | self.grid.point(index), self.files)
            if self._takes_rng:
                arguments["rng"] = np.random.default_rng([self.seed, index])
            with ExitStack() as copies:
                if elsewhere and self.files and not is_ours(self.function):
                    arguments = {k: relocated(v, self.files, copies) for k, v in arguments.items()}
                answer = self.function(**arguments)
                values = stored_values(answer, self.keep)
            notes = (
                [[n.code, as_text(n)] for n in answer.notes] if isinstance(answer, Result) else []
            )
            return {"index": index, "values": values, "notes": notes}
        except SmoulderError as error:
            return {"index": index, "failure": str(error) or type(error).__name__}
        except Exception as error:
            return {"index": index, "failure": f"{type(error).__name__}: {error}"}
