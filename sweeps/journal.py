"""The file in which finished points are saved as they arrive.

It lies beside the output, and is named after the job's fingerprint, so a changed sweep neither
reuses nor overwrites it. The first line is a header, and each other line one record, in JSON.
"""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smoulder.errors import InputError
from smoulder.sweeps.job import Record

FORMAT = 1
_SYNC_SECONDS = 1.0


class Journal:
    """The saved points of one job."""

    def __init__(self, out: Path, fingerprint: str) -> None:
        self.path = out.with_name(f"{out.name}.{fingerprint[:16]}.partial")
        self._header = {"format": FORMAT, "fingerprint": fingerprint}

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
