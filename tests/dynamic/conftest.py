from contextlib import nullcontext

import pytest

from mbsa.core.settings import Settings
from mbsa.core.workers import Pool
from mbsa.formats.galileo.reader import read_galileo
from mbsa.studies.tree_files.answers import TreeSolver
from mbsa.studies.tree_files.galileo import solve_galileo


@pytest.fixture(scope="module")
def solve():
    """Gives the answer for a Galileo text. All trees share one worker, so that Storm is loaded only once."""

    def solved(text, time=1.0, mttf=False, **settings):
        model = read_galileo("tree.dft", text)
        (answer,) = solve_galileo(model, time, TreeSolver(Settings(**settings)), mttf=mttf).answers
        return answer

    with Pool(jobs=1) as pool, pytest.MonkeyPatch.context() as patch:
        patch.setattr("mbsa.solvers.dynamic.solve.Pool", lambda jobs: nullcontext(pool))
        yield solved
