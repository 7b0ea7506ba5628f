"""The folder that a report goes into. No file that the report is made from is ever replaced."""

import fnmatch
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smoulder._io.files import FilePath, check_writable, files_of, protecting
from smoulder._io.replacing import replaced_together


class ReportFolder:
    """A folder that has been checked, before any work, to be fit for a report.

    Parameters
    ----------
    out : path
    names : iterable of str
        The names of the report's figures and tables, without ``.pdf`` or ``.csv``. A star stands
        for any text. A file that is left out here is still safe, but is refused only at the end.
    inputs
        The arguments that the report is made from, as the user gave them.
    """

    def __init__(self, out: FilePath, names: Iterable[str], *inputs: object) -> None:
        self.path, self._inputs = check_writable(out, folder=True), files_of(*inputs)
        patterns = [f"{name}.{suffix}" for name in names for suffix in ("csv", "pdf")]
        patterns += ["index.html", "details.html", "results.json"]
        with protecting(self._inputs), suppress(OSError):
            for file in sorted(self.path.iterdir()):
                if any(fnmatch.fnmatch(file.name, pattern) for pattern in patterns):
                    check_writable(file)

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield the folder. The files written in the block replace the old ones together."""
        with protecting(self._inputs), replaced_together():
            yield self.path
