"""Checks the site and the output of its tutorials. `make docs` runs this after the build."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[1]
TUTORIALS, SITE = ROOT / "docs" / "tutorials", ROOT / "build" / "site"
EXPECTED = {
    "quickstart": [
        "Y(0) @ Y(1)",
        "PennyLane's: True",
        "u(1) + su(6), of dimension 36",
        "196, 256]",
    ],
    "barren_plateaus": [f"so(80), variance {1 / 79:.1e}", f"su({2**40}), variance {2**-40:.1e}"],
    "controllability": ["su(32), controllable: True", "dimension 240 out", "dimension 225 out"],
    "gates": ["'both': True", "fidelity 1.000000000000", "W: fidelity 1.000000"],
    "ising_vqe": ["so(200)"],
    "qiskit_qaoa": ["of the shots cut 12 edges"],
    "fixed_depth": ["steps at t = 50: 7,000 two-qubit", "compressed steps at t = 50: 56 two-qubit"],
    "paper_tables": ["sparse: 4095", "sparse: 16383"],
    "uccsd": ["dimension 2,256", "so(36) on 36 states", "so(100)", "so(225)"],
    "portfolio": ["of 9,880 portfolios"],
}


def output_of(name):
    page = (TUTORIALS / f"{name}.rst").read_text("utf-8")
    blocks = re.findall(r"code-block:: none\n\n((?: {4}.*\n|\n)+)", page)
    return "".join(map(textwrap.dedent, blocks))


@pytest.mark.parametrize("name", EXPECTED)
def test_output_plot_and_notebook(name):
    output = output_of(name)
    assert [line for line in EXPECTED[name] if line not in output] == [] and "Warning" not in output
    assert imread(TUTORIALS / "images" / f"sphx_glr_{name}_001.png").std() > 0
    assert list(SITE.glob(f"_downloads/*/{name}.ipynb"))


def test_the_papers_dimensions():
    rows = re.findall(r"^\w+ +\d+ +(\d+) +(\d+) +(\S+)$", output_of("paper_tables"), re.M)
    assert len(rows) == 17
    assert all(auto == paper and named in (paper, "-") for paper, auto, named in rows)


def test_the_vqe_comes_close():
    exact = 1 - 1 / np.sin(np.pi / 402)  # This is Pfeuty's open chain, at the critical field.
    output = output_of("ising_vqe")
    assert f"exact {exact:.4f}" in output
    assert exact < float(re.search(r"Energy (\S+)", output)[1]) < 0.99 * exact
    assert abs(float(re.search(r"the energy is (\S+)", output)[1]) - exact) < 3


def test_the_portfolio_is_among_the_best():
    output = output_of("portfolio")
    first, last = map(float, re.search(r"cost (\S+) at first, (\S+) after", output).groups())
    assert last < first - 1 and int(re.search(r"ranks (\d+) of 9,880", output)[1]) < 20


def test_the_fixed_depth_circuit_is_exact():
    assert float(re.search(r"diagonalised at .* error (\S+)", output_of("fixed_depth"))[1]) < 1e-10


def test_nothing_is_loaded_from_the_network():
    pages = list(SITE.rglob("*.html"))
    loads = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    assert pages and [page.name for page in pages if loads.search(page.read_text("utf-8"))] == []
