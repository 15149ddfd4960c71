"""The weights engine: dimension, centre and simple ideals in d³ time, with no basis.

Write one element B of the algebra in the eigenbasis of another, H. If both are generic, B has an
entry at (j, k) exactly where the gap between the levels j and k is a root.

`decomposition.py` runs the steps. `blocks.py` splits the space with one cheap H, and
`certificate.py` settles the blocks that carry all of su(d). For the rest, `roots.py` reads off
the root system, and `fit.py` checks it against the generators. That is tried on the same H for
`lone.py` blocks, and else `generic.py` first makes H and B generic.
"""
