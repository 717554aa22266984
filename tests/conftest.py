import os

import pytest

# Tests run in parallel already.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def bench(tmp_path):
    from tests.models import Bench

    return Bench(tmp_path)
