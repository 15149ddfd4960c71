"""Finds the dimension, centre and simple ideals of a compact algebra from spectra, with no basis.

Write one element B of the algebra in the eigenbasis of another, H. If both are generic, B has an
entry at (j, k) exactly where the gap between the eigenvalues j and k of H is a root. That takes d³
operations on d states, whatever the dimension of the algebra.

`analysis` runs the steps, and returns a `Decomposition`. `blocks` splits the space with one cheap
H, and `certificate` settles the blocks that carry all of su(d). For the others, `roots` reads off
the root system, and `fit` checks it against the generators. `decoupled` tries that on the first H,
and otherwise `generic` first makes H and B generic.
"""
