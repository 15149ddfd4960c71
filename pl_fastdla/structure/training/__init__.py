"""Will it train? The `variance` of a loss, and the dimension of an `orbit`, over the whole group.

The variance has formulas for a `loss` that lies in the algebra, for algebras of `words`, and for a
state whose `tangents` show a whole sphere. Any other is found by `sampling`.
"""
