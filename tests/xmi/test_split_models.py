"""Decorators, sub-models and symbolic links give the same verdicts, or an error."""

import os
import re
import signal
import subprocess
import sys

import pytest

import mbsa
from mbsa.onboarding.inspection import inspect
from tests.models import codes, fails
from tests.support import close_to


@pytest.fixture
def path(bench):
    """A pump whose failure rate is in a decorator."""
    pump = bench.part("pump", 0.001)
    bench.check("pump", limit=0.5)
    namespace = re.search('xmlns:UDP="([^"]+)"', bench.path.read_text())[1]
    bench.path.with_name("rates.decorator.uml").write_text(
        f'<xmi:XMI xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:U="{namespace}">'
        f'<U:UdpComponent failureRate="0.1"><base_Property href="bench.uml#{pump.id}"/></U:UdpComponent></xmi:XMI>'
    )
    return bench.path


def refusal(path):
    with pytest.raises(mbsa.InputError) as raised:
        mbsa.check(path)
    return codes(raised.value)


@pytest.mark.parametrize("name", ["current.uml", "links/bench.uml"])
def test_through_a_link(path, name):
    (link := path.parent / name).parent.mkdir(exist_ok=True)
    link.symlink_to(path)
    result = mbsa.check(link)
    assert (result["pump"].value, result.diagnostics) == (close_to(fails(0.1)), ())
    assert link.is_symlink() and list(path.parent.rglob("Verdict.*")) == [
        path.with_name("Verdict.profile.uml")
    ]


def test_where_every_file_is_a_link_into_a_store(path):
    (store := path.parent / "store").mkdir()
    for number, file in enumerate(list(path.parent.glob("*.uml"))):
        file.symlink_to(file.rename(store / f"{number}.uml"))
    result = mbsa.check(path, write=False)
    assert (result["pump"].value, result.diagnostics) == (close_to(fails(0.1)), ())


def test_after_a_rename_or_a_copy(path):
    (copy := path.with_name("copy.uml")).write_bytes(path.read_bytes())
    assert "decorator-ignored" in codes(mbsa.check(copy, write=False))
    assert [each["kind"] for each in inspect(copy)["unused"]] == ["decorator"]
    path.unlink()
    assert "model-incomplete" in refusal(copy)


@pytest.mark.parametrize("spoil", [os.mkdir, lambda name: os.symlink("gone", name)])
def test_a_decorator_that_cannot_be_read(path, spoil):
    (decorator := path.with_name("rates.decorator.uml")).unlink()
    spoil(decorator)
    assert "model-incomplete" in refusal(path)


def test_a_sub_model_shares_the_verdict_profile_of_its_parent(path):
    (folder := path.parent / "sub models").mkdir()
    text = path.read_text()
    head, requirement = text[: text.index("<uml:Model")], re.search('base_Class="([^"]+)" id=', text)[1]
    moved = [line for line in text.splitlines() if f'"{requirement}"' in line and "Abstraction" not in line]
    for line in moved:
        text = text.replace(line, "")
    link = "sub%20models/r.uml"
    text = text.replace(
        f' supplier="{requirement}"/>', f'><supplier href="{link}#{requirement}"/></packagedElement>'
    )
    path.write_text(text.replace("</uml:Model>", f'<packagedElement href="{link}#p"/></uml:Model>'))
    (sub := folder / "r.uml").write_text(
        f'{head.replace(" UDP.profile", " ../UDP.profile")}<uml:Package xmi:id="p">{moved[0]}</uml:Package>'
        f"{''.join(moved[1:])}</xmi:XMI>"
    )
    assert mbsa.check(path).diagnostics == ()
    assert list(folder.iterdir()) == [sub] and "profileApplication" not in sub.read_text()
    assert " ../Verdict.profile.uml#" in sub.read_text() and 'verdict="fail"' in sub.read_text()
    assert path.read_text().count('<appliedProfile xmi:type="uml:Profile" href="Verdict') == 1
    before = path.read_bytes(), sub.read_bytes()
    mbsa.check(path)
    assert (path.read_bytes(), sub.read_bytes()) == before


def test_a_text_of_over_ten_megabytes(path):
    comment = f"<ownedComment><body>{'x' * 11_000_000}</body></ownedComment></uml:Model>"
    path.write_text(text := path.read_text().replace("</uml:Model>", comment))
    assert mbsa.check(path, write=False)["pump"].value == close_to(fails(0.1))
    path.write_text(text.replace("</uml:Model>", "<a>" * 300 + "</a>" * 300 + "</uml:Model>"))
    assert refusal(path) == ["file-too-large"]


def test_sigterm_waits_until_the_files_are_in_place(tmp_path):
    script = (
        "import os, pathlib, signal; from mbsa.formats.xmi.saving import save_files;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM); save_files({pathlib.Path('a'): b'new'}, {})"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert (done.returncode, os.listdir(tmp_path)) == (-signal.SIGTERM, ["a"])


@pytest.mark.parametrize("name", ["x" * 300, "a%00b"])
def test_a_profile_whose_name_no_file_can_have(path, name):
    links = f'<eAnnotations><references href="{name}#d"/></eAnnotations><appliedProfile href="{name}#p"/>'
    more = f"<profileApplication>{links}</profileApplication></uml:Model>"
    path.write_text(path.read_text().replace("</uml:Model>", more))
    assert mbsa.check(path)["pump"].value == close_to(fails(0.1)) and 'verdict="fail"' in path.read_text()
