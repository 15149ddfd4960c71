"""The list from `circuit_generators` keeps its circuit's wires and fixed gates."""

import copy
import pickle

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Pauli

import pl_fastdla as fd


def excitation(a=0, b=1, flipped=True):
    def circuit(t):
        qml.X(a) if flipped else None
        qml.SingleExcitation(t, [a, b])

    return fd.circuit_generators(circuit, 0.0)


def added_in_place(generators):
    generators += [qml.Z(0)]
    return generators


@pytest.mark.parametrize(
    "derive",
    [
        added_in_place,
        lambda g: g + [qml.Z(0)],  # noqa: RUF005
        lambda g: [qml.Z(0)] + g,  # noqa: RUF005
        lambda g: sum([g, [qml.Z(0)]], []),  # noqa: RUF017
        lambda g: added_in_place(g).copy(),
        lambda g: added_in_place(g)[::-1],
        lambda g: added_in_place(g[:1]),
        lambda g: added_in_place(2 * g * 2),
        lambda g: added_in_place(g + excitation()),
        lambda g: added_in_place(copy.copy(g)),
        lambda g: added_in_place(copy.deepcopy(g)),
        lambda g: added_in_place(pickle.loads(pickle.dumps(g))),
    ],
)
def test_a_new_list_keeps_the_state(derive):
    assert fd.dla(derive(excitation())).orbit_dim() == 2


def test_a_plain_list_leaves_the_fixed_gates_out():
    assert fd.dla([*excitation(), qml.Z(0)]).orbit_dim() == 0


def test_the_original_is_not_changed():
    generators = excitation()
    assert len(generators + excitation(flipped=False)) == 2
    assert len(generators) == 1 and fd.dla(generators).orbit_dim() == 1


def test_further_wires_are_sorted_in():
    g = fd.dla(excitation(2, 1) + [qml.Z(0), qml.Z(1)])  # noqa: RUF005
    assert g.wires == (0, 1, 2)
    assert [g.orbit_dim(state) for state in ("000", "100", "010", "001")] == [2, 2, 0, 0]


def test_lists_of_different_circuits_have_no_one_state():
    joined = excitation()
    joined.extend(excitation(1, 2))
    for generators in joined, excitation() + excitation(1, 2):
        g = fd.dla(generators)
        assert g.dim == 3
        with pytest.raises(ValueError, match=r"different fixed gates.* list\(generators\)"):
            g.orbit_dim()
    assert fd.dla(excitation(flipped=False) + excitation(1, 2, False)).orbit_dim("100") == 2


def test_qiskit():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.rz(Parameter("t"), 0)
    generators = fd.circuit_generators(circuit)
    assert fd.dla(generators + [Pauli("ZI")]).orbit_dim() == 1  # noqa: RUF005
    with pytest.raises(ValueError, match="not of the kind or width"):
        fd.dla(generators[:0] + [Pauli("ZII")]).orbit_dim()  # noqa: RUF005


def test_a_new_list_may_hold_elements():
    generators = excitation() + [1j * qml.Z(0)]  # noqa: RUF005
    assert fd.dla(generators, hermitian=False).name == fd.dla([*generators], hermitian=False).name
    assert np.isclose(fd.dla(excitation()[:0]).dim, 0)
