"""The published and exactly computed dimensions, and that the bases really are closures."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref

EXACT = ("model", "words", "sums", "graph", "wide")
FLOATING = ("real", "scale", "rounding", "frame")


@ref.cases(*EXACT, *FLOATING)
def test_dimension(case):
    g = fd.dla(case["generators"])
    assert g.dim == case["dim"]
    assert len(fd.lie_closure(case["generators"])) == case["dim"]
    if not case["name"].startswith("spin_glass"):
        assert g.exact == (case["kind"] != "frame")


@ref.cases("frame-hard")
def test_hard_frame_is_answered(case):
    assert fd.dla(case["generators"]).dim == case["dim"]


@ref.cases(*EXACT, *FLOATING, most=800)
def test_echelon_basis_is_closed(case):
    ref.assert_is_closure(fd.dla(case["generators"]).basis(), case["generators"])


@ref.cases("sums", "graph", *FLOATING, most=150)
@pytest.mark.parametrize("kind", ["auto", "orthonormal"])
def test_other_bases_are_closed(case, kind):
    ref.assert_is_closure(fd.lie_closure(case["generators"], basis=kind), case["generators"])


@ref.cases("sums", "graph", most=60)
def test_closed_by_the_frameworks_own_algebra(case):
    sentences = ref.to_pennylane(case["generators"])
    kind = type(sentences[0])
    basis = fd.lie_closure(sentences, pauli=True)
    ref.assert_is_closure(basis, sentences, lambda a, b: kind(a).commutator(kind(b)))

    def commutator(a, b):
        a, b = SparsePauliOp.from_list(a.items()), SparsePauliOp.from_list(b.items())
        return dict((a @ b - b @ a).simplify(atol=0).to_list())

    operators = ref.to_qiskit(case["generators"])
    basis = [dict(op.to_list()) for op in fd.lie_closure(operators)]
    ref.assert_is_closure(basis, [dict(op.to_list()) for op in operators], commutator)


@pytest.mark.parametrize(
    "case",
    [
        c
        for c in ref.CASES
        if c["kind"] in ("model", "graph") and c["name"].split("-")[0] in models.__all__
    ],
    ids=lambda c: c["name"],
)
def test_models_are_the_known_generators(case):
    name, n, *seed = case["name"].split("-")
    built = getattr(models, name)(int(n), *(int(s[4:]) for s in seed))
    expected = case["generators"]
    assert sorted(sorted(g.items()) for g in built) == sorted(sorted(g.items()) for g in expected)


@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        (models.hea(10), 4**10 - 1),
        (models.hea(50), 4**50 - 1),
        (models.spin_glass(7, 3), 4**7 - 1),
        (models.qaoa_random(7), 8190),
        (models.tfim(70), 4900),
        (models.tfim_ring(70), 209),
        (models.xy_bonds(40), 1600),
        (models.heisenberg_bonds(7), 426),
        (models.heisenberg_bonds(8), 1426),
        (models.heisenberg_words(41), 4**40 - 1),
        (models.heisenberg_words(40), 4**39 - 4),
        (models.qaoa(7, [(i, j) for i in range(7) for j in range(i)]), 54),
    ],
    ids=lambda value: None if isinstance(value, int) else "",
)
def test_larger_models(generators, dim):
    assert fd.dla(generators).dim == dim


def test_model_outputs():
    dicts = models.xxz(3)
    assert models.xxz(3, output="pauli_sentence") == ref.to_pennylane(dicts)
    assert [op.pauli_rep for op in models.xxz(3, output="pennylane")] == ref.to_pennylane(dicts)
    assert models.xxz(3, output="qiskit") == ref.to_qiskit(dicts)
    assert np.allclose(models.xxz(3, output="matrix"), [ref.matrix(g) for g in dicts])


@pytest.mark.parametrize("call", [lambda: models.tfim(0), lambda: models.qaoa(3, [(0, 3)])])
def test_models_check_their_arguments(call):
    with pytest.raises(ValueError, match="qubits"):
        call()


def test_weighted_edges():
    cost, _ = fd.models.qaoa(3, [(0, 1, 0.5), (2, 1), (1, 0, 2), (0, 2, 0)])
    assert cost == {"ZZI": 2.5, "IZZ": 1.0}
    for edge in [(0, 1, np.nan), (0, 1, {"weight": 2}), (0, 1, 2, 3), (0, 3, 1)]:
        with pytest.raises(ValueError, match="Edge"):
            fd.models.qaoa(3, [edge])
