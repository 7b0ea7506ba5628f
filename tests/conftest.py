import gc
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(100_000)  # As in the command, where it saves a tenth of the compiling.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real contact files, which are not part of the repository."""
    folder = os.environ.get("SMOULDER_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SMOULDER_DATA to the folder of real contact files")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))

    def refused(self, *words, status=2):
        """Whether it ended with one line on stderr that holds all the words."""
        assert (self.status, self.out, self.err.count("\n")) == (status, "", 1), self
        return all(word in self.err for word in words)


@pytest.fixture
def cli(capsys):
    """Run a command line in this process. The first argument is split at spaces."""
    from smoulder.cli.app import run

    def call(line, *more):
        status = run([*line.split(), *map(str, more)])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def brief_topics(monkeypatch):
    """Leave each topic of the report its last step, for tests of the command itself."""
    from smoulder.validation import runner

    def load(only, whole=runner._load):
        return {name: replace(topic, steps=topic.steps[-1:]) for name, topic in whole(only).items()}

    monkeypatch.setattr(runner, "_load", load)
