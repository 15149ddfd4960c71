"""Builds the generators of controlled open systems with QuTiP."""

import numpy as np
import qutip


def damped_qubits(frequencies, couplings, rates):
    """A chain with ZZ couplings and amplitude damping, and X and Y controls on every qubit."""
    n = len(frequencies)

    def on(operator, site):
        return qutip.tensor([operator if k == site else qutip.qeye(2) for k in range(n)])

    z = [on(qutip.sigmaz(), i) for i in range(n)]
    drift = sum(w * each for w, each in zip(frequencies, z, strict=True))
    drift += sum(couplings[i] * z[i] * z[i + 1] for i in range(n - 1))
    jumps = [np.sqrt(rate) * on(qutip.sigmam(), i) for i, rate in enumerate(rates)]
    controls = [on(axis, i) for i in range(n) for axis in (qutip.sigmax(), qutip.sigmay())]
    return [qutip.liouvillian(drift, jumps), *map(qutip.liouvillian, controls)]
