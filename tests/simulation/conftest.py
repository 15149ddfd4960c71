import pytest

from pl_fastdla.simulation import run


@pytest.fixture
def force(monkeypatch):
    """Leave the simulator only the named route."""
    return lambda name: monkeypatch.setattr(run, "_choose", run.among({name: run.ROUTES[name]}))


@pytest.fixture(params=["Pauli words", "every bit string", "bit strings"])
def route(request, force):
    """Each of the routes that take any small circuit."""
    force(request.param)
