import csv
import json
import random
import sys
import threading
from pathlib import Path

import pytest

from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.solvers.faulttree.cut_sets import CutSets
from mbsa.solvers.faulttree.engine import SharedDiagram
from mbsa.solvers.faulttree.quantify import quantify
from mbsa.studies.tree_files.answers import TreeSolver, summed
from mbsa.studies.tree_files.openpsa import solve_openpsa
from tests.faulttree.test_shared_diagram import random_roots
from tests.support import CORPUS, close_to, needs_corpus, run

PLANT = CORPUS / "openpsa" / "plant"


def write(folder, tops, p):
    """Each top is a list of cut sets."""
    product = lambda events: "<and>" + "".join(f'<event name="{e}"/>' for e in events) + "</and>"  # noqa: E731
    gates = (
        f'<define-gate name="{name}"><or>{"".join(map(product, sets))}</or></define-gate>'
        for name, sets in tops.items()
    )
    events = (
        f'<define-basic-event name="{e}"><float value="{v}"/></define-basic-event>' for e, v in p.items()
    )
    body = "".join([*gates, *events])
    (path := folder / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="T">{body}</define-fault-tree></opsa-mef>'
    )
    return path


def solve(path, *arguments, **settings):
    model = read_openpsa([path], 1.0)
    return quantify(model.tree, model.tops, Settings(**settings), *arguments)


def test_fussell_vesely_is_the_share_of_the_cut_sets(tmp_path):
    path = write(tmp_path, {"top": ["s", "hr"]}, {"s": 1e-3, "h": 0.5, "r": 1e-9})
    (row,) = [row for row in solve(path)[0].to_dict()["importance"] if row["event"] == "h"]
    assert (row["cut_set_share"], row["fussell_vesely"]) == close_to((5e-7, 0.5), 1e-5)


def test_certain_and_impossible_events_still_count_in_cut_sets_and_importance(tmp_path):
    path = write(
        tmp_path, {"one": ["ab", "cz"], "two": ["zb", "zd"]}, {"a": 1, "b": 0.1, "c": 0.2, "d": 1, "z": 0}
    )
    one, two = solve(path)
    assert (one.probability, two.probability) == close_to((0.1, 0))
    assert [each.events for each in one.cut_sets] == [("a", "b"), ("c", "z")]
    assert one.importance["z"].top_if_failed == close_to(0.28)
    assert set(two.importance) == {"z", "b", "d"}
    alone = solve(path, None)[0]
    assert (alone.probability, alone.cut_sets, alone.importance, alone.reason) == (
        one.probability,
        [],
        {},
        "",
    )


def test_past_the_budget_a_top_has_bounds_and_cut_sets_and_the_others_are_exact(tmp_path):
    rng, p = random.Random(0), {f"e{n}": 1e-6 * (1 + n / 7) for n in range(120)}
    pairs = sorted({tuple(sorted(rng.sample(list(p), 2))) for _ in range(400)})
    path = write(tmp_path, {"hard": pairs, "easy": pairs[:1]}, p)
    hard, easy = solve(path, 3, memory_limit=4)
    chances = sorted((p[a] * p[b] for a, b in pairs), reverse=True)
    assert hard.probability is None and "--memory-limit" in hard.reason
    # The true value is within 0.1 % of the sum of the cut sets, and below it.
    assert 0.99 * sum(chances) < hard.bounds[0] < sum(chances) < 1.001 * hard.bounds[1] < 1.01 * sum(chances)
    assert [each.probability for each in hard.cut_sets] == close_to(chances[:3])
    assert (easy.probability, easy.reason) == (close_to(p[pairs[0][0]] * p[pairs[0][1]]), "")
    total = summed("both", [("x", 2.0, hard), ("y", 1.0, easy)], 3)
    assert total.bounds == close_to([2 * end + easy.probability for end in hard.bounds])


def test_estimated_cut_sets_are_minimal_cut_sets():
    listed = 0
    for seed in range(120):
        logic, roots, truth, states, p = random_roots(seed)
        shared = SharedDiagram(logic, roots[:1], Settings())
        sets = [{n for n, failed in enumerate(state) if failed} for state in states.T[truth[0]]]
        for each in shared.estimate(p[shared.events, 0], 5, 60)[1]:
            assert set(each.events) in sets and not any(other < set(each.events) for other in sets)
            listed += 1
    assert listed > 120


def test_an_interrupt_keeps_what_is_finished(tmp_path, monkeypatch):
    counts = iter([2])

    def count(_):
        for each in counts:
            return each
        raise KeyboardInterrupt

    monkeypatch.setattr(CutSets, "count", count)
    path, interrupted = (
        write(tmp_path, {"one": "ab", "two": "ac"}, dict.fromkeys("abc", 0.5)),
        threading.Event(),
    )
    one, two = solve(path, 10, interrupted)
    assert interrupted.is_set()
    assert (one.cut_set_count, one.reason, two.probability) == (2, "", 0.75)
    assert "interrupted" in two.reason


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_limit_on_the_address_space_does_not_abort(tmp_path):
    import resource

    path = write(tmp_path, {"top": ["ab", "ac"]}, dict.fromkeys("abc", 0.5))
    limit = lambda: resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))  # noqa: E731
    done = run("fta", path, "--no-cut-sets", "-f", "json", preexec_fn=limit)
    (top,) = json.loads(done.stdout)["tops"]
    assert (done.returncode, top["probability"], top["cut_set_count"]) == (0, 0.375, None)


@needs_corpus
@pytest.mark.parametrize("name", ["FT3.xml", "TRANS-1.xml"])
def test_a_plant_model(name):
    rows = csv.DictReader(Path(PLANT, "expected.tsv").read_text().splitlines(), delimiter="\t")
    expected = {row["top"]: float(row["probability"]) for row in rows if row["file"] == name}
    report = solve_openpsa(read_openpsa([PLANT / name], 8760), [], TreeSolver(Settings(), None))
    assert {each.result.name: each.result.probability for each in report.answers} == close_to(expected, 1e-8)
