"""Generated diagrams have the structure of those that Papyrus saved, show the model, and are laid out."""

import itertools
import re
import shutil
from collections import defaultdict
from urllib.parse import unquote

import pytest
from lxml import etree

from mbsa.modelling import ModelBuilder
from mbsa.onboarding.initialise import add_diagrams, new_project
from tests.gate.drafts import mbsa
from tests.support import CORPUS, DELIVERY, SAMPLES, needs_corpus

XMI, UML_XMI = "{http://www.omg.org/XMI}", "{http://www.omg.org/spec/XMI/20131001}"
# No real file at hand has these. Their names are from Papyrus' source.
UNSEEN = ("MergeNode_", "FinalState_", "Pseudostate_")


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """The `.notation` files of the starter and of samples that have every kind of view between them."""
    folder = tmp_path_factory.mktemp("drawn")
    new_project(folder, None)
    for sample in ("uav_delivery/delivery", "hexacopter/model", "holdup_tank/model", "lander/model"):
        source = SAMPLES / f"{sample}.uml"
        add_diagrams(shutil.copytree(source.parent, folder / source.parent.name) / source.name)
    return {path: etree.parse(path).getroot() for path in sorted(folder.rglob("*.notation"))}


def target(view):
    return view.find("element").get("href").partition("#")[2]


def signature(view):
    """A view's class, what it has besides views, and its labels and compartments."""
    own = {(each.tag, each.get(f"{XMI}type")) for each in view if each.tag not in ("children", "edges")}
    own = {(tag, "" if tag == "element" else kind) for tag, kind in own if not tag.endswith("Anchor")}
    own -= {("styles", "notation:BooleanValueStyle")}  # It marks a label that has been moved.
    fixed = {each.get("type") for each in view.findall("children") if each.find("element") is None}
    # The editor adds this compartment by itself to the shapes that it shows.
    return view.get(f"{XMI}type"), own, fixed - {"compartment_shape_display"}


def views_by_place(roots):
    found = defaultdict(list)
    for view in (each for root in roots for each in root.iter("{*}Diagram", "children", "edges")):
        parent = view.getparent()
        found[None if parent is None else parent.get("type"), view.get("type")].append(signature(view))
    return found


@needs_corpus
def test_each_view_stands_where_papyrus_puts_it_and_has_what_papyrus_gives_it(drawn):
    real = views_by_place(etree.parse(each).getroot() for each in (CORPUS / "notation").glob("*/*.notation"))
    ours = views_by_place(drawn.values())
    assert len(ours) > 80
    for place, signatures in ours.items():
        if place[1].startswith(UNSEEN):
            continue
        assert place in real
        kinds, owns, fixeds = zip(*real[place], strict=True)
        for kind, own, fixed in signatures:
            assert kind in kinds, place
            assert set.intersection(*owns) <= own <= set.union(*owns), place
            assert set.intersection(*fixeds) <= fixed <= set.union(*fixeds), place


@needs_corpus
def test_every_class_and_attribute_is_in_the_notation_metamodel(drawn):
    classes = {
        each.get("name"): each for each in etree.parse(CORPUS / "notation" / "notation.ecore").getroot()
    }

    def features(name):
        generals = re.findall(r"(?:^| )#//(\w+)", classes[name].get("eSuperTypes", ""))
        own = {each.get("name") for each in classes[name].findall("eStructuralFeatures")}
        return own.union(*map(features, generals))

    for node in (each for root in drawn.values() for each in root.iter()):
        prefix, _, name = node.get(f"{XMI}type", "").partition(":")
        if prefix == "notation":
            used = {each for each in node.attrib if XMI not in each} | {each.tag for each in node}
            assert used <= features(name) | {"eAnnotations"} | (
                {"children"} if "persistedChildren" in features(name) else set()
            )


def test_links_lead_to_elements_of_their_type_and_lines_to_views_of_their_diagram(drawn):
    for path, root in drawn.items():
        model = {each.get(f"{UML_XMI}id"): each for each in etree.parse(path.with_suffix(".uml")).iter()}
        for link in root.iter("element", "owner"):
            file, _, key = link.get("href").partition("#")
            assert unquote(file) == f"{path.stem}.uml"
            assert link.get(f"{XMI}type") == model[key].get(f"{UML_XMI}type", "uml:Model")
        ids = root.xpath("//@*[local-name() = 'id']")
        assert len(ids) == len(set(ids))
        for line in root.iter("edges"):
            views = {each.get(f"{XMI}id"): each for each in line.getparent().iter("children")}
            ends = [target(views[line.get(side)]) for side in ("source", "target")]
            shown = model[target(line)]
            assert re.fullmatch(
                r"(\[-?\d+, -?\d+, -643984, -643984\]\$?){2,}", line.find("bendpoints").get("points")
            )
            expected = {
                "Connector_Edge": [end.get("role") for end in shown.findall("end")],
                "Abstraction_Edge": [shown.get("client"), shown.get("supplier")],
                "Generalization_Edge": [shown.getparent().get(f"{UML_XMI}id"), shown.get("general")],
                "Association_Edge": [model[each].get("type") for each in shown.get("memberEnd", "").split()][
                    ::-1
                ],
            }
            assert ends == expected.get(line.get("type"), [shown.get("source"), shown.get("target")])
        wanted = ("Connector", "ControlFlow", "Transition", "State", "CallBehaviorAction")
        everything = {target(each.getparent()) for each in root.iter("element")}
        assert {
            key for key, each in model.items() if each.get(f"{UML_XMI}type", "")[4:] in wanted
        } <= everything


def test_shapes_do_not_overlap_and_stay_inside_their_owner(drawn):
    def box(view):
        return [int(view.find("layoutConstraint").get(each, 0)) for each in ("x", "y", "width", "height")]

    kinds = set()
    for holder in (each for root in drawn.values() for each in root.iter("{*}Diagram", "children")):
        kinds |= {each.get("diagramKindId", "").rpartition(".")[2] for each in holder.findall("styles")}
        ways = [frozenset(each.get("points").split("$")) for each in holder.findall("edges/bendpoints")]
        assert len(ways) == len(set(ways))
        boxes = [box(each) for each in holder.findall("children") if each.get("type").endswith("Shape")]
        for (x, y, width, height), (u, v, across, down) in itertools.combinations(boxes, 2):
            assert x + width <= u or u + across <= x or y + height <= v or v + down <= y
        for x, y, width, height in boxes if holder.get("type").endswith("Compartment") else ():
            *_, across, down = box(holder.getparent())
            assert min(x, y) >= 0 and x + width <= across and y + height <= down
    assert kinds - {""} == {"blockdefinition", "internalblock", "activity", "requirement", "stateMachine"}


def test_the_builder_draws_again_until_papyrus_has_saved(tmp_path):
    model, notation = ModelBuilder("M"), tmp_path / "a b.notation"
    model.save(tmp_path / "a b.uml", diagrams=True)
    model.block('<b> "x" \\N')
    model.save(tmp_path / "a b.uml", diagrams=True)
    assert etree.parse(notation).find(".//children/element").get("href").startswith("a%20b.uml#")
    notation.write_text(saved := re.sub("<!--.*?-->", "", notation.read_text()))
    model.save(tmp_path / "a b.uml", diagrams=True)
    assert mbsa("init", tmp_path / "a b.uml", "--diagrams").exit_code == 2
    assert notation.read_text() == saved


def test_init_offers_the_colours_and_keeps_the_diagrams_and_other_sheets(tmp_path):
    model = shutil.copytree(DELIVERY.parent, tmp_path / "models") / DELIVERY.name
    (tmp_path / ".project").touch()
    (tmp_path / ".settings").mkdir()
    (listing := tmp_path / ".settings" / "stylesheets.xmi").write_text(
        '<css:StyleSheetReference xmlns:css="http://www.eclipse.org/papyrus/infra/gmfdiag/css" path="own.css"/>'
    )
    model.with_suffix(".notation").write_text("mine")
    assert "--colours" in mbsa("init", model, "--no-write").stdout
    for _ in range(2):
        assert mbsa("init", model, "--colours").exit_code == 0
        assert [each.get("path") for each in etree.parse(listing).getroot()] == ["own.css", "verdicts.css"]
    assert (model.with_suffix(".notation").read_text(), model.read_bytes()) == ("mine", DELIVERY.read_bytes())
    assert re.findall(r'Verdict--Verdict--verdict="(\w+)"', (tmp_path / "verdicts.css").read_text()) == [
        "pass",
        "fail",
        "undecided",
    ]
