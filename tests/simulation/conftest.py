import pytest

from pl_fastdla.simulation import run
from pl_fastdla.simulation.routes import cheapest


@pytest.fixture
def force(monkeypatch):
    """Leave the simulator only the named route."""

    def leave_only(name):
        @run.cached_choice
        def choose(job):
            return cheapest(job, {name: run.ROUTES[name]}, run.GROWING_ROUTES)

        monkeypatch.setattr(run, "choose_route", choose)

    return leave_only


@pytest.fixture(params=["Pauli words", "every bit string", "bit strings"])
def route(request, force):
    """Each of the routes that take any small circuit."""
    force(request.param)
