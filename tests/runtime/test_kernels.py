"""Kernels as plain Python, and the change to compiled ones."""

import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.qiskit import DLACompression
from pl_fastdla.runtime import jit
from tests import reference as ref
from tests.compilation.hamiltonians import hamiltonian


@pytest.fixture
def interpret(monkeypatch):
    def start():
        monkeypatch.setattr(jit.Interpreter, "seconds", math.inf)
        monkeypatch.setattr(jit.Interpreter, "largest", math.inf)

    return start


def python(code, cache, **options):
    command = [sys.executable, "-c", "import sys, pl_fastdla as fd\n" + code]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    run = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    assert run.returncode == 0, run.stderr
    return run


SMALL = [c for c in ref.CASES if c["dim"] <= (20 if "rotated" in c["name"] else 70)]


@pytest.mark.parametrize("case", SMALL, ids=lambda case: case["name"])
def test_both_modes_agree_on_known_answers(case, interpret):
    def answer():
        try:
            g = fd.dla(case["generators"])
        except (fd.PrecisionError, fd.PrecisionWarning) as error:
            return type(error)
        return g.dim, g.name, g.exact and g.basis()

    compiled = answer()
    interpret()
    assert answer() == compiled


@pytest.mark.parametrize("method", ["auto", "orthonormalization", "matrix_inversion", "rank"])
@pytest.mark.parametrize("output", ["dict", "matrix"])
def test_both_modes_agree_in_floats(method, output, interpret):
    def answers():
        g = fd.dla(models.xxz(3, output=output), method=method)
        complex_one = fd.dla(
            [{"XI": 1, "YI": 1j}, {"ZZ": 1, "IX": 1j}], method=method, field="complex"
        )
        return (
            g.basis("orthonormal", "matrix"),
            g.structure_constants(),
            complex_one.dim,
            len(g.ideals()),
        )

    compiled = answers()
    interpret()
    assert all(map(np.allclose, answers(), compiled))


def test_both_modes_agree_in_compilation(interpret):
    steps = QuantumCircuit(3)
    for _ in range(6):
        steps.rxx(0.3, [0, 1], [1, 2]), steps.ryy(0.2, [0, 1], [1, 2]), steps.rz(0.4, range(3))

    def answers():
        found = [fd.diagonalize(hamiltonian(model, 4)) for model in ("ising", "heisenberg")]
        angles = [[angle for _, angle in each.rotations] for each in found]
        return *angles, Operator(DLACompression()(steps)).data

    compiled = answers()
    interpret()
    assert all(map(np.allclose, answers(), compiled))


def test_wide_words_in_both_modes(interpret):
    generators = [label.center(130, "I") for (label,) in models.tfim_words(6)]
    compiled = fd.lie_closure(generators)
    interpret()
    assert fd.lie_closure(generators) == compiled and len(compiled) == 66


def test_small_problems_need_no_compiler(tmp_path):
    code = "fd.runtime.jit.Interpreter.seconds = 99\n"
    for model in ("tfim_words(5)", "heisenberg_bonds(4)", "spin_glass(2)"):
        code += f"print(len(fd.lie_closure(fd.models.{model})))\n"
    assert python(code + "print('numba' in sys.modules)", tmp_path).stdout.split() == [
        "45",
        "12",
        "15",
        "False",
    ]


def test_a_changed_helper_is_compiled_again_and_says_so(tmp_path):
    copy = tmp_path / "pl_fastdla"
    shutil.copytree(Path(fd.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    code = "fd.runtime.jit.Interpreter.seconds = 0; print(fd.dla(['X', 'Z'], progress=True).dim)"
    first, again = (python(code, tmp_path / "cache", cwd=tmp_path) for _ in range(2))
    assert first.stdout == again.stdout == "3\n"
    assert "compiling" in first.stderr and "compiling" not in again.stderr
    helper = copy / "operators" / "pauli" / "words.py"
    helper.write_text(helper.read_text().replace("popcount(overlap) & 1 == 1", "False"))
    assert python(code, tmp_path / "cache", cwd=tmp_path).stdout == "2\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on the size of a file")
def test_a_full_disk_only_costs_the_cache(tmp_path):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
        "fd.runtime.jit.Interpreter.seconds = 0; print(fd.dla(['X', 'Z']).dim)"
    )
    assert python(code, tmp_path).stdout == "3\n"
    assert not list(tmp_path.rglob("*.nbc"))
