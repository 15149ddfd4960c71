"""Holds the routes that evolve the state, in a small subspace that the circuit does not leave.

`route` runs a circuit on any such subspace. `basis_states` uses one of the `spaces` of
computational basis states. There a gate is a list of small `blocks`, which `applying` applies, and
an observable is an `action`. `spins` uses the `dicke` states of qubits that are interchangeable in
all `layers` of the circuit.
"""
