import pytest

from railplan.planning.prices import market


@pytest.fixture(params=["solved again", "by chains"])
def either_way(request, monkeypatch):
    """A large network is priced by chains, which must find the same here."""
    if request.param == "by chains":
        monkeypatch.setattr(market, "_SMALL_ARCS", 0)
        monkeypatch.setattr(market, "_MOST_ARCS", 0)
