"""From a PennyLane QNode to its algebra: a data-encoding layer, then a trainable Ising ansatz."""

import numpy as np
import pennylane as qml

import pl_fastdla as fd

N = 6
OBSERVABLE = qml.sum(*(qml.Z(i) @ qml.Z(i + 1) for i in range(N - 1)))


@qml.qnode(qml.device("default.qubit"))
def circuit(weights: np.ndarray, data: np.ndarray) -> qml.measurements.ExpectationMP:
    qml.AngleEmbedding(data, wires=range(N), rotation="Y")
    for coupling, field in weights:
        for i in range(N - 1):
            qml.IsingZZ(coupling, wires=[i, i + 1])
        for i in range(N):
            qml.RX(field, wires=i)
    return qml.expval(OBSERVABLE)


def main() -> None:
    weights, data = np.zeros((3, 2)), np.linspace(0.1, 1.0, N)
    for shared in (True, False):
        generators = fd.circuit_generators(
            circuit, weights, data, argnums=0, share_parameters=shared
        )
        algebra = fd.dla(generators)
        print(f"share_parameters={shared}: {len(generators)} generators")
        print(f"   {algebra.name}, of dimension {algebra.dim}")
        print(f"   variance of the loss when deep: {algebra.loss_variance(OBSERVABLE):.4f}")


if __name__ == "__main__":
    main()
