"""Plot how the algebra and the variance of the loss scale for a few ansätze. Needs `[plot]`.

The state is |+...+> and the observable is the mean of ZZ over the bonds. Where the dimension grows
exponentially the variance vanishes exponentially: a barren plateau.
"""

import argparse
import itertools

import numpy as np
from matplotlib.figure import Figure

import pl_fastdla as fd

QUBITS = range(3, 11)
ANSATZES = {
    "hardware-efficient": fd.models.hea,
    "Ising chain, an angle per gate": fd.models.tfim_words,
    "Ising chain, an angle per layer": fd.models.tfim,
    "QAOA on a ring": fd.models.tfim_ring,
}


def dimension_and_variance(generators: list[dict[str, float]], n: int) -> tuple[int, float]:
    terms = itertools.chain.from_iterable(generators)
    bonds = [label for label in terms if label.count("Z") == 2]
    algebra = fd.dla(generators)
    plus = np.full(2**n, 2 ** (-n / 2))
    return algebra.dim, algebra.loss_variance(dict.fromkeys(bonds, 1 / len(bonds)), plus)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="barren_plateaus.png")
    picture = parser.parse_args().picture

    figure = Figure(figsize=(9, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, model), marker in zip(ANSATZES.items(), "os^D", strict=True):
        dims, variances = np.transpose([dimension_and_variance(model(n), n) for n in QUBITS])
        left.semilogy(QUBITS, dims, marker=marker, label=name)
        right.semilogy(QUBITS, variances, marker=marker)
        print(f"{name}: dimension {dims[-1]:,.0f}, variance {variances[-1]:.1e} at n={QUBITS[-1]}")
    left.set(xlabel="qubits", ylabel="dimension of the algebra")
    right.set(xlabel="qubits", ylabel="variance of the loss")
    left.legend(frameon=False)
    figure.savefig(picture, dpi=120)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
