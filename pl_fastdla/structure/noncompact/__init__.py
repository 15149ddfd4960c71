"""Finds the structure of an algebra whose generators are not Hermitian.

Such an algebra is a semisimple one, its Levi factor, acting on a solvable ideal, its radical.
`frame` provides coordinates, `radical` splits the radical off, `roots` names the simple ideals of
the quotient, and `questions` puts the answers together.
"""
