"""The delivery sample as other tools and accidents would leave it."""

import io
import os
import re
import zipfile

import pytest

import mbsa
from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.files import Files
from mbsa.formats.xmi import archive, parser
from mbsa.formats.xmi.loader import load
from mbsa.gate.inputs import Recorder
from tests.models import codes, delivery
from tests.support import CORPUS, DELIVERY, needs_corpus

TEXT = DELIVERY.read_text(encoding="utf-8")
UDP = "http:///schemas/UDP/_RScLEPqPEfGTR5slAMDzTg/0"
GPS = '<UDP:UdpComponent xmi:id="_X_Xil8jiRk78gSouLkEyvQ" base_Class="_ZWwS2cDUTjGGYqKH0QIQ8w" failureRate="0.01"/>'
SPECIAL = """<uml:Profile xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore"
 xmlns:uml="http://www.eclipse.org/uml2/5.0.0/UML" xmi:id="p" name="House"><eAnnotations>
<contents xmi:type="ecore:EPackage" xmi:id="d" name="House" nsURI="http:///schemas/House/x/0">
<eClassifiers xmi:type="ecore:EClass" xmi:id="c" name="Sensor">
<eSuperTypes href="UDP.profile.uml#_RSnKQPqPEfGTR5slAMDzTg"/></eClassifiers></contents></eAnnotations></uml:Profile>"""


def values(path):
    return [each.value for each in mbsa.check(path, write=False).requirements]


@pytest.fixture(scope="module")
def expected():
    return values(DELIVERY)


def refused(path):
    with pytest.raises(mbsa.InputError) as raised:
        values(path)
    return [each for each in raised.value.diagnostics if each.severity == "error"]


def test_without_the_profile_file_the_shipped_defaults_hold(tmp_path, expected):
    (tmp_path / "alone.uml").write_text(TEXT)
    assert values(tmp_path / "alone.uml") == expected


def test_an_older_definition_brings_its_own_defaults(tmp_path, expected):
    path = delivery(
        tmp_path,
        (' load="1.5" time="60.0"/>', ' load="1.5"/>'),
        (' load="1.5" time="60.0"/>', ' load="1.5"/>'),
    )
    path.write_text(path.read_text().replace('load="0.5"', 'load="0.5" time="0.0"'))
    search = 'base_CallBehaviorAction="_UX9GOfKFRaHUvQ993UsvyA"'
    path.write_text(path.read_text().replace(search, f'{search} time="1.0"'))
    profile = tmp_path / "UDP.profile.uml"
    profile.write_text(
        profile.read_text().replace('name="time" ordered', 'name="time" defaultValueLiteral="60" ordered')
    )
    assert values(path) == expected


def specialised(folder):
    return delivery(
        folder,
        ("xmlns:UDP=", 'xmlns:H="http:///schemas/House/x/0" xmlns:UDP='),
        ('xsi:schemaLocation="', 'xsi:schemaLocation="http:///schemas/House/x/0 House.profile.uml#d '),
        (GPS, GPS.replace("UDP:UdpComponent", "H:Sensor")),
    )


def test_a_users_specialisation_counts_and_its_loss_is_noticed(tmp_path, expected):
    path = specialised(tmp_path)
    assert "model-incomplete" in codes(refused(path))
    (tmp_path / "House.profile.uml").write_text(SPECIAL)
    assert values(path) == expected


def test_applications_kept_in_another_file(tmp_path, expected):
    path = delivery(tmp_path, (GPS, ""))
    (tmp_path / "rates.decorator.uml").write_text(
        f'<xmi:XMI xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:U="{UDP}"><U:UdpComponent failureRate="0.01">'
        '<base_Class href="delivery.uml#_ZWwS2cDUTjGGYqKH0QIQ8w"/></U:UdpComponent></xmi:XMI>'
    )
    assert values(path) == expected


def cameo(text):
    text = re.sub(
        r"http://www.eclipse.org/papyrus/sysml/1.6/SysML/\w+",
        "http://www.omg.org/spec/SysML/20181001/SysML",
        text,
    )
    text = text.replace("www.eclipse.org/uml2/5.0.0/UML", "www.omg.org/spec/UML/20131001")
    text = text.replace(UDP, "http://www.magicdraw.com/schemas/UDP.xmi").replace(' id="R', ' Id="R')
    links = r' client="([^"]+)" supplier="([^"]+)"/>'
    return re.sub(links, r'><client xmi:idref="\1"/><supplier xmi:idref="\2"/></packagedElement>', text)


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as out:
        out.writestr("com.nomagic.magicdraw.uml_model.model", text)
    return data.getvalue()


@pytest.mark.parametrize("name", ["model.xmi", "model.mdzip"])
def test_cameo_is_read_but_not_written(tmp_path, expected, name):
    data = zipped(cameo(TEXT)) if name.endswith("zip") else cameo(TEXT).encode()
    (tmp_path / name).write_bytes(data)
    result = mbsa.check(tmp_path / name)
    assert ([each.value for each in result.requirements], result.requirements[0].id) == (expected, "R1")
    assert sorted(path.name for path in tmp_path.iterdir()) == [name, f"{name}.verdicts.csv"]
    assert (tmp_path / name).read_bytes() == data


@pytest.mark.parametrize(
    ("content", "code", "line"),
    [
        (b"", "not-xml", 1),
        (b"rates, in a word processor", "not-xml", 1),
        (TEXT[:4000].encode(), "not-xml", TEXT[:4000].count("\n") + 1),
        (TEXT.replace(GPS, f"\n<<<<<<< HEAD\n{GPS}\n=======\n>>>>>>> b\n").encode(), "merge-conflict", None),
        (b"<html/>", "not-a-model", 1),
        (b"PK\3\4 cut short", "not-xml", None),
        (b'<!DOCTYPE a [<!ENTITY b SYSTEM "secret.txt">]><a>&b;</a>', "not-xml", 1),
        (b"<a>" * 5000 + b"</a>" * 5000, "not-xml", 1),
        (TEXT.replace(GPS, GPS + GPS).encode(), "xmi-id-twice", None),
        (TEXT.replace(GPS, GPS.replace('"_ZW', '"lost')).encode(), "stereotype-without-base", None),
        (TEXT.replace(GPS, GPS.replace("0.01", "NaN")).encode(), "tag-value", None),
        (TEXT.replace('scope="during"', 'scope="During"').encode(), "tag-value", None),
        (TEXT.replace("UDP:UdpMttf", "UDP:UdpMtbf").encode(), "unknown-tag", None),
        (
            TEXT.replace("<profileApp", '<packagedElement href="sub.uml#x"/><profileApp', 1).encode(),
            "model-incomplete",
            None,
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mishaps_have_names(tmp_path, content, code, line):
    (tmp_path / "model.uml").write_bytes(content)
    found = {each.code: each for each in refused(tmp_path / "model.uml")}
    assert code in found and line in (None, found[code].location.line)


def test_size_limits(tmp_path, monkeypatch):
    (tmp_path / "model.mdzip").write_bytes(zipped(TEXT))
    monkeypatch.setattr(archive, "MAX_BYTES", 20_000), monkeypatch.setattr(parser, "MAX_BYTES", 20_000)
    assert codes(refused(tmp_path / "model.mdzip")) == codes(refused(DELIVERY)) == ["file-too-large"]


def test_only_local_files_are_asked_for(tmp_path):
    hrefs = ("http://models.invalid/a.uml#x", "//models.invalid/a.uml#x", "pathmap://X/a.uml#x", "near.uml#x")
    links = "".join(f'<ownedComment><annotatedElement href="{href}"/></ownedComment>' for href in hrefs)
    load(
        delivery(tmp_path, ("<profileApp", f"{links}<profileApp")),
        Diagnostics(),
        read=(files := Recorder(Files())),
    )
    asked = [os.path.basename(each) for each in files.inputs.digests]
    assert sorted(asked) == ["UDP.profile.uml", "delivery.uml", "near.uml"]


@needs_corpus
def test_sub_models_and_omitted_defaults_in_real_files():
    model = load(CORPUS / "xmi" / "papyrus" / "submodels" / "model.uml", Diagnostics())
    assert {each.base.document.path.name for each in model.applications()} == {
        "submodel1.uml",
        "submodel2.uml",
    }
    assert all(
        each.base.qualified_name.startswith(model.documents[0].models[0].get("name"))
        for each in model.applications()
    )
    sample = load(CORPUS / "xmi" / "uml2-made" / "sample.uml", Diagnostics())
    assert "SafetyRequirement" in {each.stereotype for each in sample.applications("SysML", "Requirement")}
    assert 3 in {
        each.integer("count")
        for each in sample.applications()
        if each.defines("count") and not each.has("count")
    }
