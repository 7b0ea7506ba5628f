"""The path from which the manual of version 0.2 imports `Engine`. Use `smoulder.extend`."""

from smoulder.simulate._runs.engine import Batch, Engine

__all__ = ["Batch", "Engine"]
