"""The routes that move the state, in a small space that the circuit does not leave.

`route` runs a circuit on any space. `strings` takes one of the `spaces` of bit strings, on which a
gate is a list of small `blocks` for `turning`, and an observable is an `action`. `spins` takes the
`dicke` states of qubits that are interchangeable in all `layers` of the circuit.
"""
