"""Close a PennyLane and a Qiskit example, and two models that are hard for other libraries."""

import time

import pennylane as qml
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd


def main() -> None:
    print("PennyLane operators in, PennyLane operators out:")
    for element in fd.lie_closure([qml.X(0) @ qml.X(1), qml.Z(0), qml.Z(1)]):
        print("  ", element)

    print("\nQiskit operators in, SparsePauliOp out:")
    algebra = fd.dla([SparsePauliOp(["ZZI", "IZZ"]), SparsePauliOp(["XII", "IXI", "IIX"])])
    print(f"   {algebra.name}, of dimension {algebra.dim}")
    for element in algebra.basis():
        print("  ", " ".join(f"{c.real:+g} {label}" for label, c in element.to_list()))

    print("\nLarger algebras (best of two runs, as the first may compile):")
    for name, generators in {"tfim(16)": fd.models.tfim(16), "hea(7)": fd.models.hea(7)}.items():
        seconds = []
        for _ in range(2):
            start = time.perf_counter()
            algebra = fd.dla(generators)
            seconds.append(time.perf_counter() - start)
        print(f"   {name} = {algebra.dim:,} in {min(seconds) * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
