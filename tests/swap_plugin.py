"""A pytest plugin that runs PennyLane's own tests on our functions: `pytest -p swap_plugin`."""

import pennylane as qml
import pytest

import pl_fastdla as fd


def pytest_configure():
    fd.patch_pennylane()


def pytest_report_header():
    return f"functions swapped in from {qml.lie_closure.__module__}"


@pytest.fixture
def seed(request):
    """PennyLane's tests expect this from the pytest-rng plugin."""
    return 0
