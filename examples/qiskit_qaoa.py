"""From Qiskit circuits to their algebras, directly and as a transpiler pass."""

from qiskit.circuit.library import (
    efficient_su2,
    excitation_preserving,
    qaoa_ansatz,
    real_amplitudes,
)
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import PassManager

import pl_fastdla as fd
from pl_fastdla.qiskit import DLAAnalysis


def main() -> None:
    circuits = {
        "real_amplitudes(3)": real_amplitudes(3),
        "efficient_su2(3)": efficient_su2(3),
        "efficient_su2(40)": efficient_su2(40),
        "excitation_preserving(4)": excitation_preserving(4),
        "QAOA on a path of 3": qaoa_ansatz(SparsePauliOp(["ZZI", "IZZ"]), reps=2),
    }
    for name, circuit in circuits.items():
        algebra = fd.dla(circuit)
        print(f"{name:26} {algebra.name}, of dimension {algebra.dim:,}")

    manager = PassManager([DLAAnalysis(fixed="ignore")])
    manager.run(real_amplitudes(3))
    print(f"\nreal_amplitudes(3) without its CX gates: dimension {manager.property_set['dla_dim']}")


if __name__ == "__main__":
    main()
