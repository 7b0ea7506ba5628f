"""The former home of `read_gaps`."""

from smoulder.reading.gaps import read_gaps

__all__ = ["read_gaps"]
