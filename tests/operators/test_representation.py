import numpy as np
import pytest

from pl_fastdla.operators.base import Entries
from pl_fastdla.operators.representation import Piece
from tests import reference as ref


@pytest.mark.parametrize("filled", [0, 0.002, 1], ids=["empty", "sparse", "dense"])
@pytest.mark.parametrize("cuts", [[], [1, 40], [1, 2, 3, 90]], ids=["one", "few", "many"])
def test_traces_on_subspaces(filled, cuts):
    random, shape = np.random.default_rng(0), (3, 300, 300)
    matrices = random.normal(size=shape) + 1j * random.normal(size=shape)
    matrices *= random.uniform(size=shape) < filled
    matrices += matrices.conj().mT
    piece = Piece(300, Entries(*matrices.nonzero(), matrices[matrices != 0]), 1.0)
    subspaces = np.hsplit(ref.random_unitary(random, 300), cuts)
    expected = [[np.trace(s.conj().T @ m @ s).real for s in subspaces] for m in matrices]
    np.testing.assert_allclose(piece.traces(subspaces, 3), expected, atol=1e-10)
