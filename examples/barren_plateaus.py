"""Plot how the algebra and the variance of the loss scale for a few ansätze. Needs `[plot]`.

The state is |+...+> and the observable is the mean of ZZ over the bonds. Where the dimension grows
exponentially the variance vanishes exponentially: a barren plateau.
"""

import argparse
import itertools

import numpy as np
from matplotlib.figure import Figure

import pl_fastdla as fd

ANSATZES = {
    "hardware-efficient": (fd.models.hea, range(4, 11, 2)),
    "QAOA on a random graph": (fd.models.qaoa_random, range(10, 51, 5)),
    "QAOA on the complete graph": (
        lambda n: fd.models.qaoa(n, itertools.combinations(range(n), 2)),
        range(10, 51, 5),
    ),
    "QAOA on a ring": (fd.models.tfim_ring, range(10, 51, 5)),
}


def dimension_and_variance(generators: list[dict[str, float]], n: int) -> tuple[float, float]:
    terms = itertools.chain.from_iterable(generators)
    bonds = [label for label in terms if label.count("Z") == 2]
    algebra = fd.dla(generators)
    mean = dict.fromkeys(bonds, 1 / len(bonds))
    return float(algebra.dim), algebra.loss_variance(mean, "+" * n)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", nargs="?", default="barren_plateaus.png")
    picture = parser.parse_args().picture

    figure = Figure(figsize=(9, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, (model, sizes)), marker in zip(ANSATZES.items(), "os^D", strict=True):
        dims, variances = np.transpose([dimension_and_variance(model(n), n) for n in sizes])
        left.semilogy(sizes, dims, marker=marker, label=name)
        right.semilogy(sizes, variances, marker=marker)
        print(f"{name}: dimension {dims[-1]:,.7g}, variance {variances[-1]:.1e} at n={sizes[-1]}")
    left.set(xlabel="qubits", ylabel="dimension of the algebra")
    right.set(xlabel="qubits", ylabel="variance of the loss")
    left.legend(frameon=False)
    figure.savefig(picture, dpi=120)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
