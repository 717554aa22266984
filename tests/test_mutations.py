"""Damaged models and random text end in findings, never in another exception."""

import copy
import random
import shutil

import pytest
from lxml import etree

from mbsa.analysis.distributions import observations
from mbsa.checking.lint import lint
from mbsa.checking.sweep import parse_range
from mbsa.core.diagnostics import InputError
from mbsa.design.project import Project
from mbsa.formats.openerrorpro.command_parser import Malformed, parse_command
from mbsa.onboarding.tables.quantities import Unclear, per_hour, read_number
from mbsa.readers.behaviour.parser import ExpressionError
from mbsa.readers.behaviour.reader import read_behaviour
from tests.support import DELIVERY, SAMPLES
from tools.mutations.damage import damage_element
from tools.mutations.survival import sample_models

ABSURD = ["", "0", "-1", "2", "0.5", "1e400", "1e30", "1e-59", "nan", "x", "*", "9" * 400, "٣", "²"]
NUMBERS = [*ABSURD, "1", "10", "2.5", "1e-3", "1e-320", "1e308", "inf", "1,5", " ", "-", "."]


@pytest.mark.parametrize("sample", sample_models(), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_damaged_model_gets_findings_with_a_place_and_a_fix(sample, tmp_path):
    path = shutil.copytree(sample.parent, tmp_path / "copy") / sample.name
    rng, whole, errors = random.Random(sample.name), etree.parse(sample).getroot(), []
    while len(errors) < 3:
        damage_element(root := copy.deepcopy(whole), rng)
        path.write_bytes(etree.tostring(root))
        errors += [found for found in lint(path) if found.severity == "error"]
    assert all(found.location.file and found.fix for found in errors)


def outcomes(parse, refusal, *slots, count=1500):
    """Texts with one piece from each slot, some with a piece more or less: how many are read and refused."""
    rng, read = random.Random(0), 0
    for _ in range(count):
        pieces = [rng.choice(slot) for slot in slots]
        if rng.random() < 0.3:
            pieces[rng.randrange(len(pieces))] = rng.choice(["", rng.choice(rng.choice(slots)) * 2])
        try:
            parse("".join(pieces))
            read += 1
        except refusal:
            pass
    return read, count - read


def test_table_numbers():
    def parse(text):
        number, unit = read_number(text, "")
        assert 0 <= per_hour(number, [unit], False) < float("inf")

    powers = ["", "", "e-3", "e9999", "e-9999", "×10⁻⁶", ".000", ",000", "'000"]
    assert all(outcomes(parse, Unclear, NUMBERS, powers, ["", " FIT", "/h", " MTTF y", "%", " 1/s"]))


def test_step_ranges():
    def parse(text):
        project = Project.open(DELIVERY, overrides=[f"R2.stepRange={text}"])
        assert all(time >= 0 for each in project.system.requirements for time in each.curve_times)
        project.diagnostics.raise_errors()

    usual = ["0", "1", "2"] * 8
    assert all(outcomes(parse, InputError, usual + NUMBERS, ":", usual + NUMBERS, ":", NUMBERS, count=40))


@pytest.mark.parametrize("logarithmic", [False, True])
def test_sweep_ranges(logarithmic):
    def parse(text):
        assert parse_range(f"a.b={text}", 3, logarithmic)[1]

    assert all(outcomes(parse, InputError, NUMBERS, ":,", NUMBERS, ["", *(f":{n}" for n in NUMBERS)]))


def test_observations():
    def parse(text):
        assert all(0 <= each.low <= each.high for each in observations(text, 1))

    assert all(outcomes(parse, ValueError, ["", ">", "<"], NUMBERS, ["..", " ", ",", ";", "+ "], NUMBERS))


def test_guard_expressions():
    project = Project.open(SAMPLES / "holdup_tank" / "model.uml")
    parser = read_behaviour(project).parser(project.parts[0])
    terms = [
        *NUMBERS,
        "time",
        "level",
        "true",
        "(time)",
        "min(1, time)",
        "exp(1000)",
        "sqrt(-1)",
        "a.b",
        "\0",
    ]
    operators, comparisons = ["+", "-", "*", "/", "**", "%", "^"], ["<", ">=", "==", "=", " and ", " in "]
    assert all(outcomes(parser.condition, ExpressionError, terms, operators, terms, comparisons, terms))


def test_depm_commands():
    terms = [*NUMBERS, "a", "ok", "true", "(a)", "pow(2,a)", "(" * 200, "!" * 2000]
    updates = ["(a'=ok)", "true", "(cf'=b)&(a'=1)", "(a'=a?1:0)", "(a'=ok)+0.5:(a'=1);"]
    assert all(outcomes(parse_command, Malformed, terms, "=<&|/", terms, ["->"], terms, ":", updates))
