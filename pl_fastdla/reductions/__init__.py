"""The mathematics of making a problem smaller. The planner decides when to use it.

`splitting` breaks sums into parts of the same algebra, by the words of `normalisers`. `cutting`,
`spins` and `fermions` each write the generators as small matrices.
"""
