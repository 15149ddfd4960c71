"""Which basis comes back, against exact rational arithmetic."""

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref


def assert_same_dicts(ours, exact):
    assert [set(terms) for terms in ours] == [set(terms) for terms in exact]
    for mine, other in zip(ours, exact, strict=True):
        assert np.allclose([mine[k] for k in other], list(map(float, other.values())), 1e-9, 0)


@pytest.mark.parametrize("method", ["auto", "orthonormalization", "matrix_inversion", "rank"])
@pytest.mark.parametrize(
    "generators", [models.tfim(4), models.xxz(4), models.heisenberg_bonds(4), models.spin_glass(2)]
)
def test_commutators_are_the_exact_list(generators, method):
    ours = fd.dla(generators, method=method).basis("commutators")
    assert_same_dicts(ours, ref.commutator_list(generators))


@pytest.mark.parametrize(
    "generators",
    [models.heisenberg_bonds(6), models.xy_bonds(8), models.hea(4), models.spin_glass(3)],
)
def test_auto_is_that_list_while_usable_and_has_no_round_off(generators):
    assert_same_dicts(fd.lie_closure(generators), ref.commutator_list(generators))


def test_auto_gives_echelon_rows_once_the_list_is_ill_conditioned(capsys):
    generators = models.tfim(24)
    basis = fd.lie_closure(generators, verbose=True)
    assert basis[:2] == generators and len(basis) == 24**2
    assert all(len(row) <= 2 and set(map(abs, row.values())) == {1} for row in basis[2:])
    assert capsys.readouterr().out == "Reached a DLA size of 576\n"


@pytest.mark.parametrize("kind", ["auto", "echelon", "commutators"])
@pytest.mark.parametrize("scale", [1, np.pi])
def test_starts_with_the_independent_generators(kind, scale):
    a, b = {"XX": 2.0, "YI": -scale}, {"ZI": 0.25}
    both, c = {"XX": 2.0, "YI": -scale, "ZI": 1.0}, {"IZ": 3.0, "IX": 1.0}
    assert fd.lie_closure([a, a, b, both, c], basis=kind)[:3] == [a, b, c]


@pytest.mark.parametrize(
    "generators",
    [models.tfim_words(3), models.xxz(4), models.tfim(16), models.qaoa_random(6), models.hea(6)],
)
def test_orthonormal(generators):
    g = fd.dla(generators)
    rows, (first,) = ref.coefficient_rows(g.basis("orthonormal"), generators[:1])
    assert len(rows) == g.dim
    assert np.allclose(rows @ rows.T, np.eye(g.dim), atol=1e-10)
    assert np.allclose(rows[0], first / np.linalg.norm(first))
    assert all(element in g for element in g.basis("orthonormal")[::41])


@pytest.mark.parametrize("scale", [1e-200, 1e-30, 1e30, 1e200])
@pytest.mark.parametrize("model", [models.tfim_words(8), models.tfim(5)])
def test_extreme_scales_are_rescaled(model, scale):
    generators = [{k: scale * c for k, c in g.items()} for g in model]
    basis = fd.lie_closure(generators)
    assert basis[: len(model)] == generators
    assert all(0 < abs(c) < np.inf for element in basis for c in element.values())
    ref.assert_is_closure(basis, model)


@pytest.mark.parametrize("kind", ["echelon", "orthonormal"])
def test_truncated_kinds_span_the_same_space(kind):
    with pytest.warns(UserWarning, match="maximum number"):
        lists = [fd.lie_closure(models.xxz(4), max_iterations=2, basis=k) for k in (kind, "auto")]
    assert len(lists[0]) == len(lists[1]) < 34
    assert ref.distance_from_span(*ref.coefficient_rows(*lists)) < 1e-10


def test_rows_that_need_many_primes():
    """The centre of this algebra carries generic fields, and floats lose their gap."""
    couplings = ref.case("tfim_mirrored-28")["generators"]
    generators = [{k + "II": c for k, c in g.items()} for g in couplings]
    generators[0] |= {"I" * 28 + "ZI": np.e, "I" * 28 + "IZ": 1e-5 * np.pi}
    g = fd.dla(generators)
    assert g.exact and g.dim in (784, 785)
    ref.assert_is_closure(g.basis(), generators)


def test_membership():
    g = fd.dla(models.tfim(3))
    assert {"XII": 1, "IIX": 1} in g and "IXI" in g and {"IXI": 2j} in g and {"XII": 0} in g
    assert "XII" not in g and {"XII": 1, "IIX": 1 + 1e-7} not in g and "III" not in g
    assert {"IXI": 1, "XII": 1j, "IIX": 1j} not in g
    assert ref.matrix("IXI") in g and ref.matrix("XII") not in g
    with pytest.raises(ValueError, match="acts on 2 qubits, but the generators act on 3"):
        g.__contains__("XX")


def test_repr():
    assert (
        repr(fd.dla(["X", "Y"]))
        == "<LieAlgebra of dimension 3 on 1 qubit, exact, by method 'words'>"
    )
    assert "u(1) + su(4)" in fd.dla(models.tfim(4))._repr_html_()
