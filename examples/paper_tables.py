"""
Reproduce the paper's tables
============================

**Do we get the published dimensions?** Y. Iiyama, *Fast numerical generation of Lie closure*
(arXiv:2506.01120), closes four families of generators by orthonormalization. We run that method,
and beside it the automatic one. The automatic engines mostly need no basis, so their time hardly
grows with the dimension.
"""

# %%
# The four families of Table 1
# ----------------------------
#
# Each entry maps a number of qubits to the dimension that the paper prints. The last two families
# are restricted to a symmetry sector.

import time

import matplotlib.pyplot as plt

import pl_fastdla as fd

PUBLISHED = {
    "hea": {2: 15, 3: 63, 4: 255, 5: 1023, 6: 4095},
    "spin_glass": {3: 63, 4: 255, 5: 1023, 6: 4095},
    "xxz": {4: 15, 6: 99, 8: 1443, 10: 15875},
    "tfim": {4: 15, 6: 35, 8: 64, 10: 100},
}


def close(model, n, method):
    """Return the dimension, and the time that it took."""
    generators, options = getattr(fd.models, model)(n), {}
    if model == "xxz":
        options = {"sector": fd.Sector(hamming_weight=n // 2, reflection=1), "traceless": True}
    elif model == "tfim":
        options = {"sector": fd.Sector(spin_flip=1, reflection=1)}
    else:
        generators = getattr(fd.models, model)(n, output="matrix")
    start = time.perf_counter()
    return fd.dla(generators, method=method, **options).dim, time.perf_counter() - start


# %%
# We leave out the one case in which orthonormalization takes over a minute. Each small case runs
# twice, since a first call may compile kernels.

points = {"auto": [], "orthonormalization": []}
print(f"{'model':12}{'qubits':>7}{'paper':>8}{'auto':>8}{'orthonormal':>13}")
for model, rows in PUBLISHED.items():
    for n, published in rows.items():
        dims = dict.fromkeys(points, "-")
        for method in points if published < 5000 else ["auto"]:
            runs = 1 if method != "auto" and published > 2000 else 2
            dims[method], seconds = min(close(model, n, method) for _ in range(runs))
            points[method].append((dims[method], seconds))
        print(f"{model:12}{n:7}{published:8}{dims['auto']:8}{dims['orthonormalization']:>13}")

# %%
# Table 2 closes the first family as sparse sums of Pauli words.

for n in (6, 7):
    print(f"hea({n}), sparse:", fd.dla(fd.models.hea(n), method="orthonormalization").dim)

figure, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
for (method, found), marker in zip(points.items(), "os", strict=True):
    axes.loglog(*zip(*found, strict=True), marker, label=f'method="{method}"')
axes.set(
    title="Table 1: the automatic method hardly slows down",
    xlabel="dimension of the algebra",
    ylabel="seconds",
)
axes.legend()
plt.show()

# %%
# :doc:`/matrices` notes two places where the paper's text differs from its figures, and
# :doc:`/benchmarks` sets our times beside the paper's.
