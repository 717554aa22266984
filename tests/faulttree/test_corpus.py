import csv
from functools import cache

import pytest

from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.solvers.faulttree.quantify import quantify
from tests.support import CORPUS, close_to, needs_corpus

pytestmark = needs_corpus
FOLDER = CORPUS / "openpsa"
# benchmarks/fault_trees.py checks the others.
QUICK = ("small/", "aralia/baobab1", "aralia/chinese", "aralia/das920", "aralia/das9601", "aralia/edf9206")


def rows(name):
    if not FOLDER.is_dir():
        return []
    found = csv.DictReader((FOLDER / name).read_text().splitlines(), delimiter="\t")
    return [row for row in found if row["file"].startswith(QUICK)]


@cache
def solved(files):
    time = next(row["mission_time_h"] for row in rows("expected.tsv") if row["file"] == files)
    model = read_openpsa([FOLDER / file for file in files.split("+")], 8760 if time == "-" else float(time))
    (phase,) = model.phases
    gates = [term for query in phase.select([gate.name for gate in phase.root_gates]) for term in query.terms]
    tops = {top.name: top for top in (*gates, *model.tops)}
    return {top.name: top for top in quantify(model.tree, list(tops.values()), Settings())}


@pytest.mark.parametrize("row", rows("expected.tsv"), ids=lambda row: f"{row['file']}:{row['top_gate']}")
def test_probability_and_cut_sets(row):
    top = solved(row["file"])[row["top_gate"]]
    assert top.probability == close_to(float(row["probability"]), 1e-5)
    if row["probability_12_digits"] != "-":
        assert top.probability == close_to(float(row["probability_12_digits"]), 1e-11)
    if row["minimal_cut_sets"] != "-":
        assert top.cut_set_count == int(row["minimal_cut_sets"])
    if row["cut_sets_by_order"] != "-":
        assert top.to_dict()["cut_sets_by_order"] == [int(n) for n in row["cut_sets_by_order"].split()]


@pytest.mark.parametrize("row", rows("importance.tsv"), ids=lambda row: f"{row['file']}:{row['event']}")
def test_importance(row):
    found = solved(row["file"])[row["top_gate"]].importance[row["event"]]
    expected = [float(row[column]) for column in ("probability", "MIF", "CIF", "DIF", "RAW", "RRW")]
    assert list(found.to_dict().values()) == close_to(expected, 1e-5)
