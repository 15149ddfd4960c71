"""Finds the dimension, centre and simple ideals of a compact algebra from spectra, with no basis.

A generic element H of the algebra lies in one Cartan subalgebra, which is diagonal in the
eigenbasis of H. Any other element has the root space decomposition

    B = B₀ + Σ_α (b_α E_α + h.c.),    [H, E_α] = α(H) E_α,

where B₀ is diagonal and α runs over the positive roots. So the entries (j, k) of a generic B that
share one gap λⱼ − λₖ between eigenvalues of H make up one root vector E_α. Reading them takes d³
operations on d states, whatever the dimension of the algebra.

These terms are used throughout:

- A piece is one summand of the `Representation` that the engine is given.
- A block is an invariant subspace of a piece. It is irreducible unless the spectrum of H was too
  degenerate to split it further.
- An occurrence of a block is a subspace on which the algebra acts as on that block or on its dual,
  up to multiples of the identity.
- The levels are the eigenvalues of H, the frame is the matrix of its eigenvectors, and the
  couplings are the entries of B in that basis.
- The length of a matrix A on n states is √(tr(A†A)/n). The generators have length one.

`analysis` runs the steps, and returns a `Decomposition`. `blocks` splits the space with one cheap
H, and `certificate` settles the blocks that carry all of su(d). For the others, `roots` reads off
the root system, and `fit` checks it against the generators. `decoupled` tries that on the first H,
and otherwise `generic` first makes H and B generic.
"""
