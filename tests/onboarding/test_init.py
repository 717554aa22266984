"""`mbsa init` on a model that exists."""

import pytest

from tests.support import run


@pytest.mark.parametrize("table", ["bench.uml/rates.csv", "rates.ods"])
def test_a_table_that_cannot_be_written_leaves_the_folder_as_it_was(bench, table):
    bench.part("computer", 1e-3)
    folder = bench.model.save(bench.path).parent
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run("init", bench.path, "--table", folder / table).returncode == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
