"""No tag names an element twice, since Eclipse would keep only the first mention."""

import re

import pytest
from lxml import etree
from typer.testing import CliRunner

import mbsa
from mbsa.cli.app import create_app
from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.xmi.definitions import own_profiles
from mbsa.formats.xmi.loader import load
from mbsa.modelling import ModelBuilder, handles
from mbsa.modelling.migration import migrate
from tests.models import codes, fails
from tests.support import close_to
from tools.samples.spacecraft_pra import Spacecraft

ANY_OF_FOUR = fails(2e-4, 100)


def pumps(folder, by_path=False):
    """Either of two pumps leaks or jams."""
    craft = Spacecraft("Pumps")
    block, leaks = craft.unit("Pump", "Leaks", 1e-4, share=0.5)
    jams = craft.state(block, "Jams", share=0.5)
    parts = [craft.system.part(name, block) for name in "ab"]
    owners = {"paths": list("abab")} if by_path else {"parts": parts * 2}
    craft.cause("Any", [leaks, leaks, jams, jams], atLeast=1, **owners)
    craft.require("R", "Pumping", 0.015, missionTime=100)
    return craft.model.save(folder / "pumps.uml")


def old_form(folder, monkeypatch, by_path=False):
    """With the profile as it was before it had «Cause»."""
    with monkeypatch.context() as patch:
        patch.setattr(handles, "without_repeats", lambda *_: {})
        path = pumps(folder, by_path)
    profile = etree.parse(folder / "PRA.profile.uml")
    for node in profile.xpath("//*[@name='Cause' or @name='Class_Cause' or @name='E_Cause_Class']"):
        node.getparent().remove(node)
    profile.write(folder / "PRA.profile.uml")
    return path


def saved_by_eclipse(path):
    def once(found):
        return '="' + " ".join(dict.fromkeys(found[1].split())) + '"'

    path.write_text(re.sub(r'="(_[^"]*)"', once, path.read_text()))
    return mbsa.check(path, write=False)


@pytest.mark.parametrize("by_path", [False, True])
def test_the_builder_writes_what_survives_a_save(tmp_path, by_path):
    result = saved_by_eclipse(pumps(tmp_path, by_path))
    assert result["R"].value == close_to(ANY_OF_FOUR) and not result.diagnostics


@pytest.mark.parametrize("by_path", [False, True])
def test_the_old_form_is_read_with_a_warning_and_migrated(tmp_path, monkeypatch, by_path):
    path = old_form(tmp_path, monkeypatch, by_path)
    path.write_bytes(before := path.read_bytes().replace(b"\n", b"\r\n"))
    result = mbsa.check(path, write=False)
    assert result["R"].value == close_to(ANY_OF_FOUR) and codes(result) == ["repeated-id"]
    shown = CliRunner().invoke(create_app("migrate"), ["migrate", str(path), "--dry-run"])
    assert "would write" in shown.stdout and path.read_bytes() == before
    migrate(path)
    lost = set(before.split(b"\r\n")) - set(path.read_bytes().split(b"\r\n"))
    assert all(b'name="Any"' in line or b"causes=" in line or b"paths>" in line for line in lost)
    assert (tmp_path / "PRA.profile.uml").read_bytes() == own_profiles()["PRA"].read_bytes()
    assert migrate(path).files == []
    result = saved_by_eclipse(path)
    assert result["R"].value == close_to(ANY_OF_FOUR) and not result.diagnostics


def damaged(folder, monkeypatch, by_path=False):
    """Named as a table would name it, and saved by Eclipse, which may keep just the first cause."""
    path = old_form(folder, monkeypatch, by_path)
    name = " AND ".join(f"{{{part} = {state}}}" for state in ("Leaks", "Jams") for part in "ab")
    path.write_text(path.read_text().replace('name="Any"', f'name="{name}"'))
    assert codes(mbsa.check(path, write=False)) == ["repeated-id"]
    path.write_text(re.sub(r'(causes="\S+) [^"]*', r"\1", path.read_text()))
    return path


@pytest.mark.parametrize("by_path", [False, True])
def test_what_a_save_has_dropped_is_restored_from_the_name(tmp_path, monkeypatch, by_path):
    result = saved_by_eclipse(path := damaged(tmp_path, monkeypatch, by_path))
    assert result["R"].value == close_to(ANY_OF_FOUR) and codes(result) == ["causes-restored"]
    migrate(path)
    result = saved_by_eclipse(path)
    assert result["R"].value == close_to(ANY_OF_FOUR) and not result.diagnostics


@pytest.mark.parametrize("change", [(' atLeast="1"', ""), ("{b = Jams}", "{b = Bursts}")])
def test_a_loss_that_cannot_be_restored_is_an_error(tmp_path, monkeypatch, change):
    path = damaged(tmp_path, monkeypatch)
    path.write_text(path.read_text().replace(*change))
    with pytest.raises(mbsa.InputError, match="causes-lost"):
        saved_by_eclipse(path)


def test_a_profile_that_the_user_changed_is_not_replaced(tmp_path, monkeypatch):
    path, profile = old_form(tmp_path, monkeypatch), tmp_path / "PRA.profile.uml"
    profile.write_text(mine := profile.read_text().replace('name="harmless"', 'name="benign"'))
    with pytest.raises(mbsa.InputError, match="Cause"):
        migrate(path)
    assert profile.read_text() == mine


def test_a_gate_takes_one_input_twice_through_a_copy(tmp_path):
    model = ModelBuilder("Gates")
    level = model.add("packagedElement", "Class", "level").apply("Planning", "Quantity")
    square = model.add("packagedElement", "Class", "square")
    square.apply("Planning", "QualitativeGate", kind="multiply", inputs=[level, level])
    gates = load(model.save(tmp_path / "m.uml"), Diagnostics()).applications("Planning", "QualitativeGate")
    copy, product = sorted(gates, key=lambda each: each.text("kind"))
    assert product.refs("inputs") == [*copy.refs("inputs"), copy.base]
    assert copy.text("kind") == "monotonicPlus"
