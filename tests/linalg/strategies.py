"""Hypothesis strategies for matrices of Python integers."""

import numpy as np
from hypothesis import strategies as st

small = st.just(0) | st.integers(-3, 3)


def matrices(height, width, entries=small):
    rows = st.lists(entries, min_size=width, max_size=width)
    return st.lists(rows, min_size=height, max_size=height).map(lambda m: np.array(m, object))


@st.composite
def products(draw, entries=small):
    """A product of two matrices, whose rows are often dependent."""
    height, inner, width = (draw(st.integers(1, most)) for most in (7, 5, 7))
    return draw(matrices(height, inner)) @ draw(matrices(inner, width, entries))
