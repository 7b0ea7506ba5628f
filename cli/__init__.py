"""The ``smoulder`` command: parse, call, print."""

from smoulder.cli.app import main

__all__ = ["main"]
