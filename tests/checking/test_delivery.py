"""The delivery quadcopter of Steurer et al., against values found by brute force."""

import re

import pytest
import stormpy

import mbsa
from tests.models import codes, delivery
from tests.support import DELIVERY, close_to, run, run_json

VALUES = [3.8880374e-4, 2.8733026e-3, 9.4437080e-4, 1.7183969e-3, 8.3429774e-4, 1.4610568e-2, 3.4909466e5]
RARE = [3.8888889e-10, 2.8775917e-9, 9.4416667e-10, 1.7200000e-9, 8.3333333e-10, 1.4575957e-8, 3.4909091e11]


def rare(folder):
    path = delivery(folder)
    path.write_text(
        re.sub(r'failureRate="([^"]+)"', lambda m: f'failureRate="{float(m[1]) * 1e-6}"', path.read_text())
    )
    return path


def values(path, **options):
    return [each.value for each in mbsa.check(path, write=False, **options).requirements]


def test_the_seven_values(tmp_path):
    assert values(DELIVERY) == close_to(VALUES, 1e-7)
    assert values(rare(tmp_path)) == close_to(RARE, 1e-7)


def test_the_command_and_its_statuses(tmp_path):
    assert run("check", DELIVERY, "--no-write").returncode == 0
    failing = run_json("check", DELIVERY.with_name("delivery_poor_gps.uml"), "--no-write")
    assert [each["id"] for each in failing["requirements"] if each["verdict"] == "fail"] == ["R1"]
    assert run("check", DELIVERY.with_name("delivery_poor_gps.uml"), "--no-write").returncode == 1
    assert run("check", DELIVERY, "--no-write", "--no-reduce", "--max-states", "10").returncode == 3


@pytest.mark.parametrize("scaled", [False, True])
def test_storm_alone_gives_the_same_from_the_export(tmp_path, scaled):
    assert (
        run(
            "export", rare(tmp_path) if scaled else DELIVERY, "--to", "prism", "-o", tmp_path / "out"
        ).returncode
        == 0
    )
    found = []
    for number in range(1, 8):
        program = stormpy.parse_prism_program(tmp_path / "out" / f"R{number}.prism")
        (formula,) = stormpy.parse_properties((tmp_path / "out" / f"R{number}.props").read_text(), program)
        chain = stormpy.build_model[stormpy.Rational](program, formula)
        found.append(float(stormpy.model_checking(chain, formula).get_value(chain.initial_states[0])))
    assert found == close_to(RARE if scaled else VALUES, 1e-7)


def test_the_ecore_export_opens_with_its_metamodels(tmp_path):
    from pyecore.resources import ResourceSet

    assert run("export", DELIVERY, "--to", "ecore", "-o", tmp_path).returncode == 0
    resources = ResourceSet()
    for name in ("trace", "system", "analysis"):
        package = resources.get_resource(str(tmp_path / f"{name}.ecore")).contents[0]
        resources.metamodel_registry[package.nsURI] = package
    system, depm = (
        resources.get_resource(str(tmp_path / f"{name}.xmi")).contents[0] for name in ("system", "depm")
    )
    assert (len(system.root.parts), system.root.parts[1].failure_rate) == (12, 0.01)
    assert {"UavConfig1", "UavConfig2"} <= {getattr(node, "configuration", "") for node in depm.nodes}
    assert 0.01 in [event.declared_rate for event in depm.events]


def test_every_problem_at_once_and_the_model_untouched(tmp_path):
    path = delivery(
        tmp_path,
        ('failureRate="0.01"', 'failureRate="-0.01"'),
        ('failureRate="0.005"', 'failureRat="0.005"'),
        ('role="_mRVbZm10CMHQ57HT_OBQqg"', 'role="gone"'),
        ('probability="0.99"/>', 'probability="1.0"/>'),
        ('value="0.05"', ""),
    )
    before = path.read_bytes()
    done = run("check", path)
    found = run_json("lint", path)["diagnostics"]
    assert {each["code"] for each in found} == {
        "value-range",
        "unknown-tag",
        "needed-link",
        "limit",
        "window-empty",
    }
    assert all(each["line"] and each["element"].startswith("UavDelivery::") and each["fix"] for each in found)
    assert (done.returncode, done.stdout, "Traceback" in done.stderr) == (2, "", False)
    assert done.stderr.count("fix:") == len(found)
    assert path.read_bytes() == before and not (tmp_path / "Verdict.profile.uml").exists()


@pytest.mark.parametrize(
    "override", ["Gps.failureRate", "Gpss.failureRate=1", "Gps.rate=1", "Gps.failureRate=fast"]
)
def test_a_what_if_that_changes_nothing_is_an_error(override):
    with pytest.raises(mbsa.InputError) as raised:
        values(DELIVERY, overrides=[override])
    assert codes(raised.value) in (["usage"], ["tag-value"])


def test_a_what_if_equals_the_edit_and_writes_nothing(tmp_path):
    path = delivery(tmp_path)
    result = mbsa.check(path, overrides=["Gps.failureRate=0.03"])
    assert [each.value for each in result.requirements] == values(DELIVERY.with_name("delivery_poor_gps.uml"))
    assert path.read_bytes() == DELIVERY.read_bytes()


def test_a_fingerprint_follows_only_its_own_inputs(tmp_path):
    def changed(*replacement):
        pairs = zip(
            *(mbsa.check(p, write=False).requirements for p in (DELIVERY, delivery(tmp_path, replacement))),
            strict=True,
        )
        return [old.id for old, new in pairs if old.fingerprint != new.fingerprint]

    assert changed('failureRate="0.003"', 'failureRate="0.004"') == ["R2", "R4"]
    assert changed('required="2"', 'required="3"') == ["R2", "R3", "R4"]
    assert changed('probability="0.999"', 'probability="0.998"') == ["R2", "R3", "R4", "R5", "R6", "R7"]
    assert changed('value="0.05"', 'value="0.06"') == ["R6"]
