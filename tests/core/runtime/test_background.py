import threading

import pytest

from smoulder._runtime import background
from smoulder._runtime.background import alongside
from smoulder._runtime.progress import progress


@pytest.mark.parametrize("cores", [1, 2])
def test_the_result_or_the_error_reaches_the_caller(cores, monkeypatch):
    monkeypatch.setattr(background, "cores", lambda: cores)
    with alongside(threading.current_thread) as thread, alongside(lambda: 1 / 0) as failing:
        assert (thread() is threading.current_thread()) == (cores == 1)
        with pytest.raises(ZeroDivisionError):
            failing()


def test_abandoned_work_stops_at_its_next_progress(monkeypatch):
    monkeypatch.setattr(background, "cores", lambda: 2)
    stopped = threading.Event()

    def endless():
        try:
            with progress("Waiting", None) as advance:
                while not stopped.wait(0.01):
                    advance(1)
        finally:
            stopped.set()

    with pytest.raises(KeyboardInterrupt), alongside(endless):
        assert not stopped.wait(0.05)
        raise KeyboardInterrupt
    assert stopped.wait(30)
