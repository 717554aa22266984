"""An exported mission, read back, gives the values that `check` does."""

import math
import re

import pytest
from lxml import etree

import mbsa
from mbsa.analysis.lumping import reduced
from mbsa.analysis.slicing import Slicer
from mbsa.checking import export
from mbsa.checking.prepare import prepare
from mbsa.core.diagnostics import Diagnostics
from mbsa.core.settings import Deadline, Settings
from mbsa.design.project import Project
from mbsa.formats.openerrorpro.lowering import lower
from mbsa.formats.openerrorpro.reader import read_openerrorpro
from mbsa.formats.openerrorpro.writer import to_openerrorpro
from mbsa.modelling import ModelBuilder
from mbsa.solvers.chain.direct import solve_directly
from mbsa.solvers.depm.file_solver import solve_depm
from tests.phased.designs import random_design, to_model, to_slice
from tests.support import DELIVERY, close_to

COLUMNS = {
    "probability": "probability",
    "number_of_failures": "failure_steps",
    "downtime": "downtime",
    "mttf": "mttf",
}


def assert_openerrorpro_accepts(model):
    """Its checker knows only a few words besides the names that the same model declares and wires."""

    def words(text):
        assert all(int(each) <= 1000 for each in re.findall(r"(?<![\w.])\d+(?![\w.])", text))
        return set(re.findall(r"\b[A-Za-z_]\w*", text)) - {"min", "max", "log", "mod", "pow", "floor"}

    def ends(tag, side, name):
        other = "from" if side == "to" else "to"
        return {each.get(other) for each in model.iter(tag) if each.get(side) == name}

    data = {each.get("name"): words(each.get("values", "ok, error")) for each in model.iter("data")}
    elements = {each.get("name"): each for each in model.iter("element")}
    for name, element in elements.items():
        assert name == model.get("initial_element") or ends("control_flow", "to", name)
        read, written = (ends("data_flow", side, name) for side in ("to", "from"))
        read, written = (names.union(*(data[each] for each in names)) for names in (read, written))
        for command in element.iter("cfc"):
            assert words(command.text) <= {"cf", name, *read, *ends("control_flow", "from", name)}
        for command in element.iter("epc"):
            guard, updates = command.text.split("->")
            assert words(guard) <= {"true", *read} and words(updates) <= {"true", *read, *written}
    for failure in model.iter("failure"):
        assert words(failure.text) <= {"cf", "true", *data, *elements}.union(*data.values())


def lowered(model):
    return to_openerrorpro(lower(Slicer(model), dict(zip(model.queries, ["R part", "Z part"], strict=False))))


def exported(path):
    project = Project.open(path)
    (content,) = export.to_openerrorpro(project, prepare(project)).values()
    return content


def read_back(content, folder):
    (folder / "export.xml").write_bytes(content)
    for model in etree.parse(folder / "export.xml").iter("model"):
        assert_openerrorpro_accepts(model)
    diagnostics = Diagnostics()
    depm = read_openerrorpro(folder / "export.xml", diagnostics)
    return depm, diagnostics


@pytest.mark.parametrize("seed", range(20))
def test_random_designs(seed, tmp_path):
    design = random_design(seed, most_parts=4)
    model = to_model(design)
    if seed % 3 == 0:  # the mission is then flown again and again
        model.query([(next(x for x in model.gates if x.name == "p0"), ())], metric="mttf")
    depm, diagnostics = read_back(lowered(model), tmp_path)
    (result,) = (each for each in solve_depm(depm, diagnostics, Settings()) if each.name.startswith("R_"))
    expected, _ = solve_directly(reduced(to_slice(design)), Settings(), Deadline(60)).bounds[-1]
    assert getattr(result, COLUMNS[design.metric]) == close_to(expected, 1e-8)
    assert not list(diagnostics)


def test_the_delivery_mission(tmp_path):
    depm, diagnostics = read_back(exported(DELIVERY), tmp_path)
    # The benchmark reads back the larger ones too.
    for failure in [each for each in depm.failures if each.name.startswith(("R2", "R4"))]:
        depm.failures.remove(failure)
    checked = mbsa.check(DELIVERY, write=False)
    results = {each.name.partition("_")[0]: each for each in solve_depm(depm, diagnostics, Settings())}
    assert set(results) == {"R1", "R3", "R5", "R6", "R7"}
    for identifier, result in results.items():
        assert getattr(result, COLUMNS[checked[identifier].metric]) == close_to(checked[identifier].value)


@pytest.mark.parametrize("base", [1000, 11])
def test_a_clock_of_two_or_three_digits(tmp_path, monkeypatch, base):
    monkeypatch.setattr("mbsa.formats.openerrorpro.lowering._BASE", base)
    model = ModelBuilder("Clock")
    vehicle = model.block("Vehicle")
    part = vehicle.part("pump", model.block("Pump", failure_rate=0.36))
    mission = model.mission(system=vehicle)
    mission.sequence(mission.start, mission.phase("fly", 1150), mission.end)
    model.requirement("R", parts=[part], limit=0.5, step_range="0:1100:1100")
    (result,) = solve_depm(*read_back(exported(model.save(tmp_path / "m.uml")), tmp_path), Settings())
    assert result.probability == close_to(-math.expm1(-0.11))


def test_any_names_become_legal_and_stay_apart(tmp_path):
    design, odd = random_design(4, most_parts=5), ["stop", "1 <é>; ", "1-e", "飛行", "ok"]
    models = (to_model(design, names) for names in ((), odd))
    first, second = (solve_depm(*read_back(lowered(x), tmp_path), Settings())[0] for x in models)
    assert first.probability == second.probability > 0
