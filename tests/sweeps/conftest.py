import pytest

from smoulder.sweeps import driver


@pytest.fixture
def in_this_process(monkeypatch):
    """Evaluate points without starting workers. The list gets the index of each."""
    evaluated = []

    def run(function, arguments, workers, threads):
        for argument in arguments:
            evaluated.append(argument)
            yield argument, function(argument)

    monkeypatch.setattr(driver, "run_in_workers", run)
    return evaluated
