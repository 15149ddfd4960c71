"""Tells whether an ansatz will train, by the `variance` of its loss and the dimension of an
`orbit`.

Both are taken over the whole group of the algebra. The variance has formulas for a `loss` that lies
in the algebra, for algebras of Pauli `words`, and for a state whose `tangents` fill a sphere. On a
small space, `twirl` gives any other exactly. On a larger one, `sampling` estimates it.
"""
