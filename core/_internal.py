"""The mark of a method that smoulder's own modules share, but that is not public API."""

from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_NAMES: set[tuple[str, str]] = set()


def internal(method: F) -> F:
    """Keep a method out of the API reference and the pinned surface. It may change in any release.

    Put it below ``@property`` or ``@classmethod``. Overrides in subclasses are internal too.
    """
    _NAMES.add((method.__module__, method.__qualname__))
    return method


def is_internal(cls: type, name: str) -> bool:
    """Whether `name` was marked in `cls` or in one of its bases."""
    return any((base.__module__, f"{base.__qualname__}.{name}") in _NAMES for base in cls.__mro__)
