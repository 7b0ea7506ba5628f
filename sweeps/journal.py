"""The file in which finished points are saved as they arrive.

It lies beside the output, and is named after the job's fingerprint, so a changed sweep neither
reuses nor overwrites it. The first line is a header, and each other line one record, in JSON.
"""

import glob
import json
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smoulder._io.files import create_like
from smoulder.errors import InputError
from smoulder.sweeps.fingerprint import Fingerprint
from smoulder.sweeps.job import Record

FORMAT = 1  # The version of the journal's layout, which is stored in its first line.
_SYNC_SECONDS = 1.0  # The journal is forced to disk at most this often.
_LISTED = 5  # The most changed parts of a job that a message names.


class Journal:
    """The saved points of one job."""

    def __init__(self, out: Path, fingerprint: Fingerprint) -> None:
        self.path = out.with_name(f"{out.name}.{fingerprint.whole[:16]}.partial")
        self._out, self._parts = out, fingerprint.parts
        self._header = {"format": FORMAT, "fingerprint": fingerprint.whole, "parts": self._parts}

    def _differences(self, other: Path) -> list[str]:
        """The parts in which the job of another journal differs. Empty if it does not list them."""
        with suppress(OSError, ValueError, KeyError, TypeError), other.open("rb") as file:
            theirs = json.loads(file.readline())["parts"]
            return [k for k in self._parts | theirs if self._parts.get(k) != theirs.get(k)]
        return []

    def why_afresh(self) -> str | None:
        """If there is nothing to resume but another journal lies beside the output: the reason."""
        pattern = f"{glob.escape(self._out.name)}.{'[0-9a-f]' * 16}.partial"
        others = {path: self._differences(path) for path in sorted(self._out.parent.glob(pattern))}
        if not others or self.path.exists():
            return None
        nearest = min(others, key=lambda path: len(others[path]) or math.inf)
        changed = others[nearest]
        listed = "; ".join(changed[:_LISTED]) + ("; and more" if changed[_LISTED:] else "")
        reason = (
            f"This has changed since: {listed}."
            if changed
            else ("It was written by another version of smoulder, or is damaged.")
        )
        return (
            f"The sweep starts afresh, and does not use the points in {nearest}. {reason} "
            "Delete that file if you no longer need it."
        )

    def finished(self) -> dict[int, Record]:
        """The points that succeeded. A line that a kill cut short is passed over."""
        records = {}
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError, TypeError):
                    if "values" in (record := json.loads(line)):
                        records[record["index"]] = record
        return records

    @contextmanager
    def appending(self) -> Iterator[Callable[[Record], None]]:
        """Yield the function that saves a record."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileExistsError):
                create_like(self.path, self._out)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" if file.tell() else json.dumps(self._header) + "\n")
                synced = time.monotonic()

                def save(record: Record) -> None:
                    nonlocal synced
                    file.write(json.dumps(record) + "\n")
                    file.flush()
                    if time.monotonic() > synced + _SYNC_SECONDS:
                        os.fsync(file.fileno())
                        synced = time.monotonic()

                yield save
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from None
