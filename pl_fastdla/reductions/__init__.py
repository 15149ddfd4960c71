"""Makes a problem smaller without changing its algebra. The planner decides when to do so.

`splitting` breaks sums into parts, using the words that `normalisers` finds. `split_space`, `spins`
and `fermions` each write the generators as small matrices.
"""
