"""
Is my system controllable?
==========================

A closed system on :math:`d` states is *controllable* if its drift and controls generate
:math:`\\mathrm{su}(d)`. Then some pulse makes any unitary. With dissipation, the most that can
hold is *accessibility*: the superoperators generate all :math:`d^4 - d^2` directions that preserve
the trace and Hermiticity. Either way, the answer is the dimension of an algebra.
"""

# %%
# A chain that is driven at one end
# ---------------------------------
#
# We control only the first spin, and compare two kinds of coupling.

import matplotlib.pyplot as plt
import qutip

import pl_fastdla as fd

X, Y, Z = qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()


def on(operator, site, n):
    return qutip.tensor([operator if k == site else qutip.qeye(2) for k in range(n)])


def hamiltonians(n, axes):
    """Return the drift and the two controls."""
    bonds = [on(a, i, n) * on(a, i + 1, n) for i in range(n - 1) for a in axes]
    return [sum(bonds, 0 * on(Z, 0, n)), on(X, 0, n), on(Z, 0, n)]


COUPLINGS = {"Heisenberg": [X, Y, Z], "XY": [X, Y]}
for name, axes in COUPLINGS.items():
    g = fd.dla(hamiltonians(5, axes))
    print(f"{name} chain of 5: {g.name}, controllable: {g.is_controllable}")

# %%
# The XY chain is free fermions, so no pulse takes it out of a small group.
#
# Add noise at the far end
# ------------------------
#
# QuTiP's superoperators are closed as they stand. The dissipator cannot be switched off, so it
# belongs to the drift.


def superoperators(n, jump):
    drift, *controls = hamiltonians(n, COUPLINGS["Heisenberg"])
    return [qutip.liouvillian(drift, [on(jump, n - 1, n)]), *map(qutip.liouvillian, controls)]


NOISE = {"damping": qutip.sigmam(), "dephasing": Z}
for name, jump in NOISE.items():
    g = fd.dla(superoperators(2, jump))
    print(f"Two spins with {name}: {g.name}, of dimension {g.dim} out of {4**4 - 4**2}")

# %%
# Damping gives every direction. Dephasing keeps the maximally mixed state fixed, so it lacks the
# :math:`d^2 - 1` directions that would move that state.

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
sizes = range(2, 9)
left.semilogy(sizes, [4**n - 1 for n in sizes], color="gray", label="controllable, $4^n - 1$")
for name, axes in COUPLINGS.items():
    left.semilogy(sizes, [fd.dla(hamiltonians(n, axes)).dim for n in sizes], "o", label=name)
left.set(
    title="Closed: the coupling decides", xlabel="spins $n$", ylabel="dimension of the algebra"
)
left.legend()

for (name, jump), shift in zip(NOISE.items(), (-0.2, 0.2), strict=True):
    missing = [16**n - 4**n - fd.dla(superoperators(n, jump)).dim for n in (1, 2, 3)]
    right.bar_label(right.bar([n + shift for n in (1, 2, 3)], missing, 0.4, label=name))
right.set(title="Open: only damping is accessible", xlabel="spins $n$", xticks=[1, 2, 3])
right.set(ylabel="directions that are missing", ymargin=0.1)
right.legend()
plt.show()

# %%
# :doc:`/noncompact` explains these names, and :doc:`/recipes` shows how to ask about control on a
# subspace.
