import difflib
import re
import shutil
import stat
from pathlib import Path

import pytest
from lxml import etree

import mbsa
from mbsa.checking.verdicts import stale_verdicts, write_verdicts
from mbsa.core.diagnostics import Diagnostics
from mbsa.core.results import Case, Claim, Estimate, RequirementResult, Solution
from mbsa.formats.xmi.loader import load
from tests.models import codes, delivery
from tests.support import CORPUS, DELIVERY, needs_corpus

TEXT = DELIVERY.read_text(encoding="utf-8")
SAVED_AS = {
    "as it is": lambda text: text.encode(),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 BE": lambda text: ("\ufeff" + text.replace("UTF-8", "UTF-16")).encode("utf-16-be"),
    "Windows-1252": lambda text: (
        text.replace("UTF-8", "windows-1252").replace('"gps"', '"Ortung €"').encode("cp1252")
    ),
    "non-ASCII": lambda text: (
        text.replace('"gps"', '"導航 &lt;1&gt;"').replace('"landing"', '"посадка"').encode()
    ),
    "prefixes": lambda text: re.sub(r"\b(xmi|uml|xsi|UDP|ecore)(?=:\w|=\"http)", r"\1.x", text).encode(),
    "one line, single quotes": lambda text: re.sub(r">\s+<", "><", text).replace('"', "'").encode(),
    "comments": lambda text: text.replace(
        "</xmi:XMI>", "<!-- </uml:Model> --></xmi:XMI><!-- </xmi:XMI> -->"
    ).encode(),
}


def only_inserted(before, after):
    remaining = iter(after)
    return all(byte in remaining for byte in before)


def stored(path):
    return load(path, Diagnostics()).applications("Verdict", "Verdict")


def made_up(path, element=None, estimate=None):
    model = load(path, Diagnostics())
    element = (
        element(model)
        if element
        else next(each for each in model.elements("Class") if each.document is model.documents[0])
    )
    claim = Claim(id="R", name="", metric="mttf", limit=1.0, at_least=True, location=element.location)
    case = Case(estimate=estimate or Estimate.exact(float("inf"), 'a "method" <&>'))
    return model, [RequirementResult(claim, Solution(cases=(case,)), "f")]


def assert_applied(path):
    """The four things that Eclipse needs. A sub-model may leave the third to the model that it belongs to."""
    root = etree.parse(str(path)).getroot()
    profile = etree.parse(str(path.with_name("Verdict.profile.uml"))).getroot()
    xmi_id, package = "{http://www.omg.org/spec/XMI/20131001}id", profile.find("eAnnotations/contents")
    namespace, definition = package.get("nsURI"), f"Verdict.profile.uml#{package.get(xmi_id)}"
    assert root.tag.endswith("}XMI") and namespace in root.nsmap.values()
    assert f"{namespace} {definition}" in root.get(
        "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
    )
    is_inherited = not root.xpath("*/profileApplication")
    holder = etree.parse(str(load(path, Diagnostics()).documents[1].path)).getroot() if is_inherited else root
    (applied,) = holder.xpath("//profileApplication[eAnnotations/references/@href=$href]", href=definition)
    assert applied.find("appliedProfile").get("href") == f"Verdict.profile.uml#{profile.get(xmi_id)}"
    assert root.findall(f"{{{namespace}}}Verdict")


@pytest.fixture(scope="module")
def expected():
    return [each.value for each in mbsa.check(DELIVERY, write=False).requirements]


@pytest.mark.parametrize("form", SAVED_AS)
def test_however_it_was_saved_only_verdicts_are_added_and_only_once(tmp_path, form, expected):
    path = delivery(tmp_path)
    path.write_bytes(before := SAVED_AS[form](TEXT))
    path.chmod(0o640)
    result = mbsa.check(path)
    after = path.read_bytes()
    assert [each.value for each in result.requirements] == expected
    assert only_inserted(before, after) and stat.S_IMODE(path.stat().st_mode) == 0o640
    assert (after.count(b"\n") == after.count(b"\r\n")) == (
        before.count(b"\n") == before.count(b"\r\n")
    ) or b"\n" not in before
    assert_applied(path)
    assert [each.text("verdict") for each in stored(path)] == ["pass"] * 7
    write_verdicts(load(path, Diagnostics()), result.requirements)
    assert path.read_bytes() == after
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "UDP.profile.uml",
        "Verdict.profile.uml",
        "delivery.uml",
    ]


def test_a_changed_input_renews_its_verdicts_and_a_dropped_limit_removes_one(tmp_path):
    mbsa.check(path := delivery(tmp_path))
    edited = re.sub(r"  <UDP:UdpMttf .*\n", "", path.read_text()).replace('value="0.05"', 'value="0.01"')
    path.write_text(edited)
    results = mbsa.check(path, write=False).requirements
    assert len(stale_verdicts(load(path, Diagnostics()), results)) == 2
    mbsa.check(path)
    assert [each.text("verdict") for each in stored(path)] == ["pass"] * 5 + ["fail"]
    assert [
        line[0] for line in difflib.ndiff(edited.split("\n"), path.read_text().split("\n")) if line[0] in "+-"
    ].count("-") == 2
    assert stale_verdicts(load(path, Diagnostics()), results) == []


def test_a_verdict_forged_by_hand_is_stale(tmp_path):
    results = mbsa.check(path := delivery(tmp_path, ('value="0.05"', 'value="0.01"'))).requirements
    path.write_text(path.read_text().replace('verdict="fail"', 'verdict="pass"'))
    assert codes(stale_verdicts(load(path, Diagnostics()), results)) == ["verdict-stale"]


def test_defaults_that_papyrus_drops_are_no_change(tmp_path):
    path = delivery(tmp_path)
    write_verdicts(*made_up(path, estimate=Estimate.unknown("too large")))
    path.write_text(resaved := path.read_text().replace(' verdict="undecided"', ""))
    model, results = made_up(path, estimate=Estimate.unknown("too large"))
    assert (stale_verdicts(model, results), write_verdicts(model, results), path.read_text()) == (
        [],
        [],
        resaved,
    )


@pytest.mark.parametrize("value", [1 - 1e-12, 1 + 1e-12])
def test_a_stored_value_stays_on_its_side_of_the_limit(tmp_path, value):
    write_verdicts(*made_up(path := delivery(tmp_path), estimate=Estimate.exact(value, "exact")))
    assert stored(path)[0].real("value") == value


def test_a_pass_that_turns_undecided_loses_its_value_and_gets_it_back(tmp_path):
    write_verdicts(*made_up(path := delivery(tmp_path)))
    passed = path.read_bytes()
    write_verdicts(*made_up(path, estimate=Estimate.unknown("too large")))
    tags = stored(path)[0].tags()
    assert (tags["verdict"], tags["value"], tags["reason"]) == ("undecided", "NaN", "too large")
    write_verdicts(*made_up(path))
    assert path.read_bytes() == passed


def test_a_file_that_changed_meanwhile_is_left_alone(tmp_path):
    model, results = made_up(path := delivery(tmp_path))
    path.write_text(TEXT + "\n")
    with pytest.raises(mbsa.InputError, match="file-changed"):
        write_verdicts(model, results)
    assert (path.read_text(), len(list(tmp_path.iterdir()))) == (TEXT + "\n", 2)


def test_a_read_only_model_is_refused_and_a_link_stays_a_link(tmp_path):
    path = delivery(tmp_path)
    path.chmod(0o444)
    with pytest.raises(mbsa.InputError, match="--no-write"):
        write_verdicts(*made_up(path))
    path.chmod(0o644)
    (link := tmp_path / "link.uml").symlink_to(path)
    write_verdicts(*made_up(link))
    assert link.is_symlink() and 'value="Infinity"' in path.read_text()


def test_a_foreign_file_under_the_profiles_name_is_not_overwritten(tmp_path):
    (tmp_path / "Verdict.profile.uml").write_text("mine")
    assert codes(write_verdicts(*made_up(path := delivery(tmp_path)))) == ["verdicts-not-stored"]
    assert (path.read_text(), (tmp_path / "Verdict.profile.uml").read_text()) == (TEXT, "mine")


@needs_corpus
def test_every_papyrus_file_of_the_corpus(tmp_path):
    shutil.copytree(CORPUS / "xmi", tmp_path / "xmi", copy_function=shutil.copyfile)
    for folder in (tmp_path / "xmi").glob("**"):
        folder.chmod(0o755)
    names = [line.split("\t")[0] for line in (tmp_path / "xmi" / "expected.tsv").read_text().splitlines()[1:]]
    written = 0
    for path in (tmp_path / "xmi" / name for name in names if Path(name).suffix == ".uml"):
        before = path.read_bytes()
        if b'"uml:Class" xmi:id' not in before:
            continue
        assert write_verdicts(*made_up(path)) == []
        after = path.read_bytes()
        assert_applied(path)
        # Two lines hold the root's start tag, or its wrapper too; every later one is kept.
        assert only_inserted(before.splitlines()[2:], after.splitlines()), path
        assert len(after.splitlines()) - len(before.splitlines()) in (
            (1,) if "shard/sub" in path.as_posix() else (7, 9)
        ), path
        write_verdicts(*made_up(path))
        assert path.read_bytes() == after
        path.write_bytes(before)
        written += 1
    assert written >= 25


@needs_corpus
def test_a_verdict_goes_into_the_sub_model_that_holds_the_requirement(tmp_path):
    for source in (CORPUS / "xmi" / "papyrus" / "submodels").iterdir():
        shutil.copyfile(source, tmp_path / source.name)
    before = (tmp_path / "model.uml").read_bytes()
    write_verdicts(*made_up(tmp_path / "model.uml", lambda model: model.applications()[0].base))
    after = (tmp_path / "model.uml").read_bytes()
    assert only_inserted(before, after) and b"Verdict.profile.uml" in after and b"verdict=" not in after
    assert_applied(stored(tmp_path / "model.uml")[0].document.path)
