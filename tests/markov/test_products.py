import numpy as np
import pytest
from scipy import sparse

from mbsa.core.settings import Deadline
from mbsa.solvers.markov import products
from tests.support import close_to


@pytest.mark.parametrize("density", [0.02, 0.5])
def test_blocks_give_the_plain_product(density, monkeypatch):
    monkeypatch.setattr(products, "_BLOCK", 100)
    pick = np.random.default_rng(0)
    left, right = (pick.random(shape) * (pick.random(shape) < density) for shape in [(90, 80), (80, 70)])
    left[::3] = left[-4:] = left[:, ::5] = right[:, ::7] = 0
    found = products.product(sparse.csr_array(left), sparse.csr_array(right), Deadline(60))
    assert found.toarray() == close_to(left @ right)
