"""All that a sweep's numbers depend on, in parts whose names can tell a user what has changed."""

import hashlib
import json
from dataclasses import dataclass

import smoulder
from smoulder.sweeps.digests import Digests
from smoulder.sweeps.job import Job


@dataclass(frozen=True)
class Fingerprint:
    """The digests of a job's `parts`, among which are those of the user's own `modules`."""

    parts: dict[str, str]
    modules: dict[str, str]

    @classmethod
    def of(cls, job: Job) -> "Fingerprint":
        digests = Digests()
        values = {
            "smoulder's version": smoulder.__version__,
            "the function, or a value that it uses": job.function,
            "the grid": job.grid.axes,
            "the values to keep": job.keep,
            "the seed": job.seed,
        }
        values |= {f"the parameter {name}": value for name, value in job.fixed.items()}
        parts = {name: digests.of(value) for name, value in values.items()}
        parts |= {f"the file {name}": file.digest for name, file in job.files.items()}
        parts |= {f"the module {name}": digest for name, digest in digests.modules.items()}
        return cls(parts, digests.modules)

    @property
    def whole(self) -> str:
        """One digest of all the parts."""
        return hashlib.sha256(json.dumps(self.parts, sort_keys=True).encode()).hexdigest()
