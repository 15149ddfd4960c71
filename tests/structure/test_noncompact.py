"""Real and complex algebras of operators that are not Hermitian."""

import pickle

import numpy as np
import pennylane as qml
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy import sparse

import pl_fastdla as fd
from tests import real_algebras as real
from tests import reference as ref
from tests.open_systems import damped_qubits

X, Y, Z = map(ref.matrix, "XYZ")
RAISING = np.eye(2, k=1)
TURN, STEP = real.with_translations(real.so(2))[:2]
SMALL = [label for label in real.OTHERS if len(real.algebra(label).basis) <= 17]


def closed(label, kind="integer", **options):
    return fd.dla(real.generators(label, kind, 0), hermitian=False, **options)


@pytest.mark.parametrize("kind", real.KINDS)
@pytest.mark.parametrize(
    "label", dict.fromkeys([*real.LABELS[::4], *real.EQUAL_SIGNATURES, "g2(2)"])
)
def test_names(label, kind):
    """`python -m benchmarks real_forms` sweeps all of the algebras, at several seeds."""
    g, expected = closed(label, kind), real.algebra(label)
    assert (g.dim, g.name) == (len(expected.basis), expected.name)


@pytest.mark.parametrize("kind", real.KINDS)
@pytest.mark.parametrize("label", SMALL)
def test_everything_against_numpy(label, kind):
    generators = real.generators(label, kind, 0)
    g = fd.dla(generators, hermitian=False)
    basis, (radical_dim, signature) = g.basis(), real.invariants(label)
    assert g.name == label and np.allclose(basis[0], generators[0])
    assert len(real.closure([*generators, *basis])) == len(real.independent(basis)) == g.dim
    f = g.structure_constants()
    assert f.dtype == float and np.allclose(f, real.structure_constants(basis), atol=1e-7)
    assert np.allclose(g.killing_form(), real.killing_form(basis), atol=1e-6)
    assert real.signature(real.killing_form(g.basis("orthonormal"))) == signature
    radical = g.radical()
    assert radical.dim == radical_dim and radical.radical().dim == radical_dim
    for x in radical.basis():
        assert x in g and all(
            x @ a - a @ x in radical or np.allclose(x @ a, a @ x) for a in basis[:2]
        )
    central = g.dim - np.linalg.matrix_rank(f.transpose(1, 0, 2).reshape(g.dim, -1), tol=1e-6)
    assert len(g.center()) == central
    assert all(z in g and np.allclose(z @ basis, basis @ z, atol=1e-7) for z in g.center())


@pytest.mark.parametrize("kind", real.KINDS)
def test_ideals_of_a_reductive_algebra(kind):
    g = closed("sl(2,R) + sl(2,C) + su(2,1)", kind)
    ideals = g.ideals()
    assert [ideal.name for ideal in ideals] == ["sl(2,R)", "sl(2,C)", "su(2,1)"]
    assert [real.signature(ideal.killing_form()) for ideal in ideals] == [(2, 1), (3, 3), (4, 4)]
    first, second = ideals[0].basis(), ideals[2].basis()
    assert all(x in g and np.allclose(x @ second, second @ x, atol=1e-7) for x in first)
    assert ideals[0].radical().dim == 0 and ideals[0].ideals() == [ideals[0]]


@pytest.mark.parametrize(
    ("generators", "name"),
    [
        ([1j * X, Z], "sl(2,R)"),
        ([X, Y, 1j * X], "sl(2,C)"),
        ([np.eye(4, k=1) + np.eye(4, k=-1), np.diag([1, 4, -2, -3])], "sl(4,R)"),
        ([TURN, STEP], "solvable(3)"),
        ([1j * X, 1j * Y], "su(2)"),
        ([Z], "R"),
        ([RAISING], "R"),
        ([[[0, 4], [-1, 0]]], "u(1)"),
        ([0 * Z], "0"),
        ([qml.X(0) + 1j * qml.Y(0), qml.Z(0)], "solvable(2)"),
        ([SparsePauliOp(["X", "Y"], [1, s * 1j]) for s in (1, -1)], "sl(2,R)"),
        (["X" * 71, {"Z" * 71: 1j}, {"Y" * 71: 1j}], "sl(2,C)"),
    ],
)
def test_examples(generators, name):
    g = fd.dla(generators, hermitian=False)
    assert g.name == name and g.exact and all(x in g for x in generators)
    assert len(fd.lie_closure(generators, hermitian=False)) == g.dim


@pytest.mark.parametrize(
    ("basis", "name"),
    [
        (real.sl(2), "sl(2,C)"),
        (real.units(3), "C + sl(3,C)"),
        (real.sp(3), "sp(6,C)"),
        (real.so(4, 3), "so(7,C)"),
        (real.split_g2(), "g2(C)"),
        (real.with_translations(real.so(3)), "sl(2,C) ⋉ radical(3)"),
        (real.triangular(4, 1), "nilpotent(6)"),
    ],
)
def test_over_the_complex_numbers(basis, name):
    weights = np.random.default_rng(0).integers(-4, 5, (4, len(basis), 2)) @ [1, 1j]
    g = fd.dla(np.tensordot(weights, basis, 1), field="complex")
    assert (g.dim, g.name) == (len(basis), name)


def test_released_names_over_the_complex_numbers_stay():
    assert fd.dla([X, Y], field="complex").name == "su(2)"
    assert fd.dla([1j * X, 1j * Y], field="complex", hermitian=False).name == "sl(2,C)"


@pytest.mark.parametrize(
    ("rank", "painted", "name"),
    [(6, 0, "e6(-14)"), (6, 1, "e6(2)"), (7, 0, "e7(-5)"), (7, 1, "e7(7)"), (7, 6, "e7(-25)")],
)
def test_exceptional_algebras(rank, painted, name):
    """A Vogan diagram makes one simple root noncompact (Knapp, figure 6.2)."""
    generators = []
    for node, e in enumerate(real.minuscule_raising_operators(rank)):
        generators += [(1j if node == painted else 1) * x for x in (e - e.T, 1j * (e + e.T))]
    assert fd.dla(generators, hermitian=False).name == name


@given(st.integers(0, 10**6), st.sampled_from(["echelon", "orthonormal", "commutators"]))
def test_complex_pauli_sums(seed, kind):
    random = np.random.default_rng(seed)
    values = [1, -1, 1j, 1j, 2 + 1j]
    sums = [{w: random.choice(values) for w in s} for s in ref.random_sums(random, 2, 2, 2)]
    matrices = [ref.matrix(s) for s in sums]
    expected, g = real.closure(matrices), fd.dla(sums, hermitian=False)
    basis = [ref.matrix(s) for s in g.basis(kind)]
    assert g.dim == len(expected) == len(real.independent([*expected, *basis]))
    assert len(real.independent(basis)) == g.dim
    assert g.name == fd.dla(matrices, hermitian=False).name
    assert (1j * matrices[0] in g) == (len(real.independent([*basis, 1j * matrices[0]])) == g.dim)


@pytest.mark.parametrize("method", ["exact", "orthonormalization", "matrix_inversion", "rank"])
def test_each_method(method):
    assert closed("sl(2,C) ⋉ radical(4)", method=method).name == "sl(2,C) ⋉ radical(4)"


def test_superoperators_are_elements():
    L = [qutip.lindblad_dissipator(qutip.sigmaz()), qutip.liouvillian(qutip.sigmax())]
    g = fd.dla(L)
    assert g.name == "R + sl(2,R)" and L[0] + L[1] in g and 1j * L[0] not in g
    assert "so(2,1)" in str(g) and "so(2,1)" in g._repr_html_()
    assert fd.dla(L, hermitian=True).name == "u(1) + su(2)"
    with pytest.raises(ValueError, match=r"Generator 0 .* choi .*to_super"):
        fd.dla([qutip.to_choi(L[0])])


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize(
    ("n", "name"), [(1, "sl(3,R) ⋉ radical(4)"), (2, "sl(15,R) ⋉ radical(16)")]
)
def test_rates_beside_much_larger_couplings(n, name, scale):
    frequencies, couplings, rates = np.random.default_rng(n).uniform(1, 2, (3, n))
    assert fd.dla(damped_qubits(scale * frequencies, scale * couplings, rates)).name == name


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("exponent", range(7))
@pytest.mark.parametrize("kind", ["diagonal", "dense"])
@pytest.mark.parametrize("label", ["su(2) ⋉ radical(3)", "so(2,1)", "sl(3,R)", "solvable(6)"])
def test_a_very_skew_frame_is_right_or_refused(label, kind, exponent, seed):
    elements = np.array(real.generators(label, "integer", seed))
    size = elements.shape[1]
    frame = np.diag(np.geomspace(1, 10.0**exponent, size))
    if kind == "dense":
        left, right = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, size, size)))[0]
        frame = left @ frame @ right
    try:
        name = fd.dla(frame @ elements @ np.linalg.inv(frame), hermitian=False).name
    except (fd.PrecisionError, fd.PrecisionWarning):
        assert exponent > 1
    else:
        assert name == real.algebra(label).name


def test_a_boost_in_si_units_is_not_silently_galilean():
    boost, step = np.zeros((2, 3, 3))
    boost[0, 1], boost[1, 0], step[0, 2] = 1 / 299_792_458**2, 1, 1
    assert fd.dla([boost, step], hermitian=False).name == "solvable(3)"
    assert fd.dla([boost, step], hermitian=False, tol=1e-13).name == "nilpotent(3)"
    assert fd.dla([np.sign(boost), step], hermitian=False).name == "solvable(3)"


def test_differing_phases_draw_a_warning():
    for generators in ([1j * X, Z], [X, Y, 1j * X], [X, np.exp(0.1j) * Y]):
        with pytest.warns(UserWarning, match="hermitian=True .* hermitian=False"):
            assert fd.dla(generators).name == "su(2)"


@pytest.mark.filterwarnings("error")
def test_a_common_or_confirmed_phase_draws_none():
    assert fd.dla([1j * X, -1j * Z]).dim == fd.dla([1j * X, Z], hermitian=True).dim == 3


def test_structure_constants_keep_differing_phases():
    for basis in ([1j * X, 1j * Y, Z], [1j * X, Y, Z], [X, Y, np.exp(0.3j) * Z]):
        f, elements = fd.structure_constants(basis, matrix=True), 1j * np.array(basis)
        products = elements[:, None] @ elements
        assert np.allclose(
            np.einsum("cab,cij->abij", f, elements), products - products.swapaxes(0, 1)
        )
    assert fd.structure_constants([1j * X, 1j * Y, Z]).dtype == float


def test_questions_for_compact_algebras_are_refused():
    g = fd.dla([TURN, STEP], hermitian=False)
    questions = (
        g.blocks,
        g.orbit_dim,
        g.ideals,
        lambda: g.is_controllable,
        lambda: g.loss_variance(TURN),
    )
    for question in questions:
        with pytest.raises(ValueError, match="Hermitian"):
            question()
    with pytest.raises(ValueError, match=r"Generator 1 .* hermitian=False"):
        fd.dla([TURN, STEP])


def test_skew_hermitian_elements_keep_every_answer():
    hamiltonians = [ref.matrix(s) for s in fd.models.heisenberg_bonds(4)]
    g, h = fd.dla(1j * np.array(hamiltonians), hermitian=False), fd.dla(hamiltonians)
    assert (g.name, g.is_controllable, g.orbit_dim("0101")) == (h.name, False, h.orbit_dim("0101"))
    assert np.allclose(g.basis(), 1j * h.basis()) and hamiltonians[0] not in g
    assert np.allclose(g.killing_form(), real.killing_form(g.basis()))
    assert h.radical().name == "u(1)" and np.allclose(h.radical().basis(), h.center())


def test_sectors_traces_and_limits():
    hopping = [{"XX": 1, "YY": 1, "XY": 0.5j, "YX": -0.5j}, {"ZI": 1, "II": 3}]
    g = fd.dla(hopping, hermitian=False, sector=fd.Sector(hamming_weight=1), traceless=True)
    assert g.name == "sl(2,R)" and g.basis().shape == (3, 2, 2) and hopping[0] in g
    with pytest.raises(fd.LimitError):
        closed("sl(5,R)", max_dim=10)
    with pytest.raises(fd.LimitError, match="max_memory"):
        _ = fd.dla(damped_qubits(*np.ones((3, 2))), max_memory=10**7).name


def test_parts_can_be_pickled():
    radical = pickle.loads(pickle.dumps(closed("sl(3,R) ⋉ radical(4)", "gaussian").radical()))
    assert radical.name == "solvable(4)" and len(radical.basis()) == 4
    assert pickle.loads(pickle.dumps(radical.radical())).dim == 4


def test_the_summary_prints_in_any_encoding():
    turn, step = np.zeros((2, 4, 4))
    turn[0, 1], turn[1, 0], step[0, 3] = -1, 1, 1
    g = fd.dla([turn, turn[[1, 2, 0, 3]][:, [1, 2, 0, 3]], step], hermitian=False)
    assert g.name == "su(2) ⋉ radical(3)" and "⋉" in g._repr_html_()
    assert "name: su(2) |x radical(3)" in str(g).encode("ascii").decode()


@pytest.mark.parametrize(("block", "name"), [([[1, -2], [1, -1]], "u(1)"), ([[0, 1], [0, 0]], "R")])
def test_a_centre_on_many_states_is_named_by_its_spectrum(block, name):
    generator = sparse.block_diag([block] * 520, "csr")
    assert fd.dla([generator], hermitian=False).name == name
