"""Holds the route that evolves the observable, over the Pauli words that a circuit reaches from it.

A rotation exp(−iaP) fixes each word that commutes with P, and rotates any other word Q towards iPQ.
So an observable stays among the words that the gates reach from it, from the last gate back to the
first, and the circuit is a product of plane rotations of their coefficients (Goh et al.,
arXiv:2308.01432).

`frame` takes the Clifford gates out, `orbit` finds the words, and `propagation` evolves their
coefficients. `start` gives their expectation values in the initial state, and `moments` and `route`
put these together.
"""
