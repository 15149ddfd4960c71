"""`horizontal_cartan_subalgebra` against matrices, and against PennyLane where that is right."""

import numpy as np
import pennylane as qml
import pytest

import pl_fastdla as fd
from tests import real_algebras as real


def decomposition(model, n):
    """Split an algebra by transposition: k is imaginary, and m is real."""
    basis = fd.lie_closure(getattr(fd.models, model)(n, output="pauli_sentence"), pauli=True)
    return qml.liealg.cartan_decomp(basis, qml.liealg.concurrence_involution)


def matrices(operators, n):
    return np.array([qml.matrix(op, wire_order=range(n)) for op in operators])


def assert_is_cartan(k, m, found):
    g, new_k, rest, a, adj = found
    assert np.allclose(g, np.concatenate([new_k, rest, a]))
    for old, new in ((k, new_k), (m, [*rest, *a])):
        assert len(real.independent([*old, *new])) == len(real.independent(new)) == len(old)
    assert all(np.allclose(x @ a, a @ x) for x in a)
    brackets = np.hstack([real.flat(x @ m - m @ x) for x in a])
    assert len(m) - np.linalg.matrix_rank(brackets, tol=1e-7) == len(a)
    assert np.allclose(adj, real.structure_constants(1j * g), atol=1e-7)


@pytest.mark.parametrize("is_orthogonal", [True, False])
@pytest.mark.parametrize("start_idx", [0, 1, -1])
@pytest.mark.parametrize(
    ("model", "n"),
    [("heisenberg_bonds", 3), ("heisenberg_bonds", 4), ("tfim", 3), ("tfim_words", 3)],
)
def test_any_basis(model, n, start_idx, is_orthogonal):
    k, m = decomposition(model, n)
    options = {"start_idx": start_idx, "is_orthogonal": is_orthogonal}
    *parts, adj = fd.horizontal_cartan_subalgebra(k, m, **options)
    assert all(isinstance(op, qml.pauli.PauliSentence) for op in parts[0])
    dense = [matrices(part, n) for part in parts]
    assert_is_cartan(matrices(k, n), matrices(m, n), (*dense, adj))
    assert len(real.independent([dense[3][0], matrices(m, n)[start_idx]])) == 1
    vectors = fd.horizontal_cartan_subalgebra(k, m, return_adjvec=True, **options)[0]
    rebuilt = qml.liealg.adjvec_to_op(vectors, k + m, is_orthogonal=is_orthogonal)
    assert np.allclose(matrices(rebuilt, n), dense[0])


@pytest.mark.parametrize("seed", range(5))
def test_mixed_matrices(seed):
    random = np.random.default_rng(seed)
    parts = (matrices(part, 3) for part in decomposition("heisenberg_words", 3))
    k, m = (np.tensordot(random.normal(size=(len(x), len(x))), x, 1) for x in parts)
    assert_is_cartan(k, m, fd.horizontal_cartan_subalgebra(k, m))


def test_words_stay_words_and_the_patch_installs_it():
    k, m = decomposition("tfim_words", 4)
    theirs = qml.liealg.horizontal_cartan_subalgebra(k, m)
    with fd.patch_pennylane():
        ours = qml.liealg.horizontal_cartan_subalgebra(k, m)
    assert list(map(len, ours)) == list(map(len, theirs)) and ours[1] == k
    assert all(len(op) == 1 for op in ours[0]) and not hasattr(qml, "horizontal_cartan_subalgebra")


def test_an_empty_vertical_part():
    assert fd.horizontal_cartan_subalgebra([], ["ZI", "IZ"])[3] == [{"ZI": 1.0}, {"IZ": 1.0}]


@pytest.mark.parametrize(
    ("m", "message"),
    [
        ([], "empty"),
        (["X", "X"], "Element 2 .* combination"),
        ([{"X": 1, "Z": 1j}], "not Hermitian"),
    ],
)
def test_bad_input(m, message):
    with pytest.raises(ValueError, match=message):
        fd.horizontal_cartan_subalgebra(["Y"], m)
