"""`lie_closure` against `qml.lie_closure`."""

import os
import subprocess
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest

import pl_fastdla as fd
from tests import reference as ref


def random_input(seed, most_terms):
    random = np.random.default_rng(seed)
    sums = ref.random_sums(random, 3, random.integers(2, 5), most_terms, (-2, -1, 0.5, 1, 1.5))
    return ref.to_pennylane(sums)


def assert_same_sentences(ours, theirs):
    assert type(ours) is list and len(ours) == len(theirs)
    for mine, other in zip(ours, theirs, strict=True):
        assert set(mine) == set(other)
        assert all(np.isclose(mine[word], other[word], rtol=1e-10, atol=0) for word in mine)


@pytest.mark.parametrize("most_terms", [1, 2, 3])
@pytest.mark.parametrize("seed", range(25))
def test_same_list(seed, most_terms):
    generators = random_input(seed, most_terms)
    ours = fd.lie_closure(generators, pauli=True)
    assert_same_sentences(ours, qml.lie_closure(generators, pauli=True))


@pytest.mark.parametrize("seed", range(10))
def test_same_list_for_generic_coefficients(seed):
    random = np.random.default_rng(seed)
    generators = ref.to_pennylane(ref.random_sums(random, 2, 3, 2, random.uniform(0.7, 1.5, 9)))
    ours = fd.lie_closure(generators, pauli=True)
    assert_same_sentences(ours, qml.lie_closure(generators, pauli=True))


@pytest.mark.parametrize("seed", range(8))
def test_same_operators(seed):
    generators = [sentence.operation() for sentence in random_input(seed, 2)]
    ours, theirs = fd.lie_closure(generators), qml.lie_closure(generators)
    assert list(map(type, ours)) == list(map(type, theirs))
    for mine, other in zip(ours, theirs, strict=True):
        qml.assert_equal(mine, other)
        assert np.allclose(qml.matrix(mine, range(3)), other.pauli_rep.to_mat(range(3)))


@pytest.mark.parametrize("most_terms", [1, 3])
@pytest.mark.parametrize("seed", range(12))
def test_same_matrices(seed, most_terms):
    generators = [sentence.to_mat(range(3)) for sentence in random_input(seed, most_terms)]
    ours = fd.lie_closure(generators, matrix=True)
    assert np.allclose(ours, qml.lie_closure(generators, matrix=True), atol=1e-7)


@pytest.mark.parametrize("model", ["spin_glass", "hea", "tfim", "heisenberg_bonds"])
@pytest.mark.parametrize("method", ["auto", "orthonormalization"])
def test_same_matrices_for_models(model, method):
    generators = getattr(fd.models, model)(3, output="pennylane")
    ours = fd.lie_closure(generators, matrix=True, method=method)
    assert np.allclose(ours, qml.lie_closure(generators, matrix=True), atol=1e-6)


@pytest.mark.parametrize("matrix", [False, True])
@pytest.mark.parametrize("depth", [0, 1, 2, 3, 4, 5, 6, 7, 30, 10000])
@pytest.mark.parametrize("model", ["tfim_words", "tfim", "hea"])
def test_same_epochs_and_warnings(model, depth, matrix, capsys):
    generators = getattr(fd.models, model)(3, output="pennylane")
    seen = []
    for function in (fd.lie_closure, qml.lie_closure):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            basis = function(generators, max_iterations=depth, verbose=True, matrix=matrix)
        warned = {(warning.category, str(warning.message)) for warning in caught}
        arrays = basis if matrix else [qml.matrix(op, range(3)) for op in basis]
        seen.append((capsys.readouterr().out, warned, arrays))
    assert seen[0][:2] == seen[1][:2]
    assert np.allclose(seen[0][2], seen[1][2])


def test_truncation_does_not_close_the_whole_algebra():
    generators = fd.models.hea(30, output="pauli_sentence")
    with pytest.warns(UserWarning, match="maximum number of iterations 2"):
        ours = fd.lie_closure(generators, pauli=True, max_iterations=2)
        theirs = qml.lie_closure(generators, pauli=True, max_iterations=2)
    assert_same_sentences(ours, theirs)


def test_pauli_needs_sentences():
    with pytest.raises(TypeError, match=r"All generators need to be of type .* Generator 1"):
        fd.lie_closure([qml.X(0).pauli_rep, qml.Y(0)], pauli=True)


def test_patch_is_explicit_and_reversible():
    originals = qml.lie_closure, qml.center, qml.structure_constants
    assert all(function.__module__.startswith("pennylane") for function in originals)
    with fd.patch_pennylane():
        for module in (qml, qml.liealg):
            assert module.lie_closure is fd.lie_closure
            assert module.center is fd.center
            assert module.structure_constants is fd.structure_constants
    assert (qml.lie_closure, qml.liealg.center, qml.structure_constants) == originals


def test_pennylanes_own_tests_pass(tmp_path):
    folder = Path(qml.__file__).parents[1] / "tests" / "liealg"
    if not folder.is_dir():
        pytest.skip("this PennyLane wheel ships no tests")
    names = [
        "lie_closure",
        "center",
        "structure_constants",
        "cartan_decomp",
        "horizontal_cartan_subalgebra",
    ]
    command = [sys.executable, "-B", "-m", "pytest", "-p", "swap_plugin", "-p", "no:cacheprovider"]
    absent = [name for name in ("torch", "tensorflow") if not find_spec(name)]
    marks = " and ".join(f"not {name.replace('tensorflow', 'tf')}" for name in absent)
    command += ["-m", marks, *(folder / f"test_{n}.py" for n in names)]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "PYTEST_ADDOPTS": ""}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-4000:]
    assert "functions swapped in from pl_fastdla" in run.stdout
