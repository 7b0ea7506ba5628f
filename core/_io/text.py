"""The former home of `read_text`."""

from smoulder.reading.opening.packing import read_text

__all__ = ["read_text"]
