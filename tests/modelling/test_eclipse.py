"""What mbsa writes keeps the rules that Eclipse UML2 and Papyrus' SysML validation were seen to demand."""

import shutil
from collections import Counter

import pytest
from lxml import etree

from mbsa.modelling import ModelBuilder
from tests.gate.drafts import mbsa
from tests.onboarding.books import book, empty_model
from tests.onboarding.test_data import DRONE
from tests.support import DELIVERY, SAMPLES

XMI = "{http://www.omg.org/spec/XMI/20131001}"
MODELS = [path for path in sorted(SAMPLES.glob("*/*.uml")) if ".profile" not in path.name]


def violations(path):
    """Each is a rule and the id of an element that breaks it."""
    root = etree.parse(path).getroot()
    by_id = {node.get(f"{XMI}id"): node for node in root.iter()}
    applied = {(etree.QName(node).localname, node.get(name)) for node in root[1:] for name in node.attrib}

    def broken(node, kind):
        words = [text.split() for text in node.attrib.values()]
        yield "repeated id", any(each[0] in by_id and len(set(each)) < len(each) for each in words if each)
        owned = [each.get(f"{XMI}id") for each in node.iterchildren("node", "structuredNode")]
        yield "nodes not listed", kind == "Activity" and node.get("node", "").split() != owned
        is_trace = etree.QName(node).localname in ("Satisfy", "Refine", "DeriveReqt", "Verify", "Allocate")
        yield "one base", is_trace and node.get("base_DirectedRelationship") != node.get("base_Abstraction")
        yield "no specification", kind == "Constraint" and len(node.findall("specification")) != 1
        if kind == "Property" and node.get("aggregation") == "composite":
            association = by_id.get(node.get("association", "none"))
            ends = (
                [] if association is None else [by_id[each] for each in association.get("memberEnd").split()]
            )
            opposite = [(end.get("name"), by_id[end.get("type")]) for end in ends if end is not node]
            yield "no association", opposite != [(None, node.getparent())]
        yield (
            "not nested",
            node.get("partWithPort") and ("NestedConnectorEnd", node.get(f"{XMI}id")) not in applied,
        )
        yield "not active", node.get("classifierBehavior") and node.get("isActive") != "true"
        names = Counter(each.get("name") for each in node.iterchildren("transition") if each.get("name"))
        yield "same names", max(names.values(), default=1) > 1
        yield (
            "foreign method",
            kind == "Operation"
            and node.get("method")
            and by_id[node.get("method")].getparent() is not node.getparent(),
        )

    return [
        (rule, node.get(f"{XMI}id"))
        for node in root.iter()
        for rule, is_broken in broken(node, node.get(f"{XMI}type", "").removeprefix("uml:"))
        if is_broken
    ]


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_samples(path):
    assert violations(path) == []


def test_the_rules_notice_a_violation(tmp_path):
    (path := tmp_path / "m.uml").write_text(DELIVERY.read_text().replace(' node="', ' other="'))
    assert {rule for rule, _ in violations(path)} == {"nodes not listed"}


def test_init_annotate_and_check(tmp_path):
    path, table = tmp_path / "new" / "model.uml", tmp_path / "violations.csv"
    assert mbsa("init", path.parent).exit_code == 0
    model = ModelBuilder.open(path)
    model.requirement("R9")
    model.save()
    table.write_text(
        "requirement,risk limit,function,performer,constraint,causes\n"
        "R9,0.1,Sense,sensor,Senses,{sensor[1]} AND {sensor[2]}\n"
    )
    assert mbsa("annotate", path, table).exit_code == 0
    assert mbsa("check", path).exit_code != 2
    assert "PRA:Cause " in path.read_text() and violations(path) == []


def test_extending_a_saved_activity(tmp_path):
    path = shutil.copytree(DELIVERY.parent, tmp_path / "copy") / DELIVERY.name
    model = ModelBuilder.open(path)
    (mission,) = model._space.model.applications("UDP", "UdpMission")
    model.find(mission.base.id).add("node", "MergeNode", "more")
    assert violations(model.save()) == []


def test_a_whole_design_from_tables(tmp_path):
    path = empty_model(tmp_path)
    assert mbsa("annotate", path, book(tmp_path / "t.xlsx", **DRONE)).exit_code == 0
    assert "partWithPort" in path.read_text() and violations(path) == []
