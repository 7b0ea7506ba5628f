import pytest

from smoulder.simulate.recordings.engines import choice as engines
from smoulder.simulate.recordings.engines import thinning


@pytest.fixture(params=["by link", "by node"])
def both_event_engines(request, monkeypatch):
    """The event-driven method chooses one of two kernels by their speed. This forces each."""

    def pays(contacts, plan, beta, infectious):
        return request.param == "by node" and thinning.thinning_pays(contacts, plan, 0, 0)

    monkeypatch.setattr(engines, "thinning_pays", pays)
