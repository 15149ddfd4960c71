"""Analyse UCCSD from the Hartree-Fock state. Needs `[pennylane]`.

The circuit never leaves the invariant subspace of its initial state, so the algebra on that
subspace is the one that says what it can reach.
"""

import numpy as np
import pennylane as qml

import pl_fastdla as fd

QUBITS, ELECTRONS = 8, 4
SINGLES, DOUBLES = qml.qchem.excitations_to_wires(*qml.qchem.excitations(ELECTRONS, QUBITS))


def ansatz(weights: np.ndarray) -> None:
    hartree_fock = qml.qchem.hf_state(ELECTRONS, QUBITS)
    qml.UCCSD(weights, range(QUBITS), SINGLES, DOUBLES, hartree_fock)


def main() -> None:
    generators = fd.circuit_generators(ansatz, np.zeros(len(SINGLES) + len(DOUBLES)))
    whole = fd.dla(generators)
    print(f"On all {2**QUBITS} states: {whole.name}, of dimension {whole.dim:,}")
    print("Invariant blocks:", *(f"{b.size}×{b.multiplicity}" for b in whole.blocks()))

    # The circuit prepares the Hartree-Fock state itself, from all zeros.
    reached = fd.dla(generators, sector=fd.Sector(containing="0" * QUBITS))
    (block,) = reached.blocks()
    print(f"From the Hartree-Fock state: {reached.name} on {block.size} states")
    print(f"Controllable there: {reached.is_controllable}, as the amplitudes stay real")

    for qubits in (10, 12):
        state = "1" * ELECTRONS + "0" * (qubits - ELECTRONS)
        g = fd.dla(fd.models.uccsd(qubits, ELECTRONS), sector=fd.Sector(containing=state))
        print(f"With {qubits} spin orbitals: {g.name}, of dimension {g.dim:,}")


if __name__ == "__main__":
    main()
