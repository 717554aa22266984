"""What Open-PSA has beyond plain fault trees. The events a, b and c have the probabilities 0.1, 0.2 and 0.3."""

import gzip
import math
import re
import shutil
import subprocess

import pytest
from lxml import etree

from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.studies.tree_files.answers import TreeSolver
from mbsa.studies.tree_files.openpsa import solve_openpsa
from tests.faulttree.test_openpsa_reader import (
    DATA,
    TIME,
    A,
    B,
    C,
    collect,
    event,
    event_tree,
    fork,
    gate,
    numbers,
)
from tests.support import close_to, run


@pytest.fixture
def solve(tmp_path):
    def solved(text, *names, root="opsa-mef", **options):
        (path := tmp_path / "tree.xml").write_text(f"<{root}>{text}</{root}>")
        return solve_openpsa(read_openpsa([path], 100.0), names, TreeSolver(Settings()), **options)

    return solved


def values(report):
    return {answer.result.name: answer.result.probability for answer in report.answers}


def initiator(name, frequency, unit="years-1"):
    return (
        f'<define-parameter name="f{name}" unit="{unit}">{numbers(frequency)}</define-parameter>'
        f'<define-initiating-event name="{name}" event-tree="T"><parameter name="f{name}"/></define-initiating-event>'
        f'<define-consequence name="C{name}"><initiating-event name="{name}"/><sequence name="lost"/>'
        "</define-consequence>"
    )


PLANT = f"""{DATA}{gate(A, "cooling")}{gate(f"<or>{B}{C}</or>", "spare")}
<define-event-tree name="T"><define-functional-event name="F"/>
<define-sequence name="lost"/><define-sequence name="safe"/><initial-state><fork functional-event="F">
<path state="fails">{collect("formula", '<gate name="cooling"/>')}<sequence name="lost"/></path>
<path state="works">{collect("formula", '<not><gate name="cooling"/></not>')}<sequence name="safe"/></path>
</fork></initial-state></define-event-tree>
<define-consequence-group name="damage"><consequence name="CI"/><consequence name="CJ"/></define-consequence-group>
{initiator("I", 3)}"""


def test_frequencies_add_up_in_consequences(solve, tmp_path):
    report = solve(PLANT + initiator("J", 0.5))
    expected = {"I/lost": 0.3, "I/safe": 2.7, "J/lost": 0.05, "J/safe": 0.45, "CI": 0.3, "CJ": 0.05}
    assert values(report) == close_to(expected | {"damage": 0.35})
    assert {answer.to_dict()["metric"] for answer in report.answers} == {"frequency"}
    assert report.answers[-1].result.importance["a"].birnbaum == close_to(3.5)
    text = run("fta", tmp_path / "tree.xml", "--top", 0).stdout
    assert "frequency (years-1)" in text and "probability" not in text and "--gate: spare" in text


def test_branches_that_share_a_rule_each_count_in_a_group(solve):
    text = PLANT.replace('<sequence name="lost"/></path>', '<rule name="R"/><sequence name="lost"/></path>')
    text = re.sub(r"<collect-formula>.*?</collect-formula>", "", text).replace(
        '<sequence name="safe"/></path>', '<rule name="R"/><sequence name="safe"/></path>'
    )
    text += f"""<define-rule name="R">{collect("expression", numbers(0.5))}</define-rule>
    <define-consequence name="CJ"><initiating-event name="I"/><sequence name="safe"/></define-consequence>"""
    assert values(solve(text, "CI", "CJ", "damage")) == close_to({"CI": 1.5, "CJ": 1.5, "damage": 3})


def test_frequencies_in_different_units_are_not_added(solve):
    (answer,) = solve(PLANT + initiator("J", 0.5, "hours-1"), "damage").answers
    assert answer.result.probability is None and "same unit" in answer.result.reason


@pytest.mark.parametrize(
    ("name", "found"),
    [("T", {"I/lost", "I/safe", "J/lost", "J/safe"}), ("J", {"J/lost", "J/safe"}), ("spare", {"spare"})],
)
def test_a_name_selects(solve, name, found):
    assert set(values(solve(PLANT + initiator("J", 0.5), name))) == found


def test_tests_of_events(solve):
    def scaled_if(test, factor):
        return f"<if>{test}{collect('expression', numbers(factor))}</if>"

    state = scaled_if('<test-functional-event name="F" state="s1"/>', 0.5)
    start = scaled_if('<test-initiating-event name="I"/>', 0.1)
    paths = fork(*(collect("expression", numbers(p)) + state for p in (0.2, 0.8)))
    assert values(solve(event_tree(start + paths))) == close_to({"I/S": 0.1 * (0.2 + 0.4)})


def test_a_link_in_a_rule(solve):
    first = event_tree(
        collect("formula", A) + '<sequence name="on"/>',
        '<define-sequence name="on"><rule name="R"/></define-sequence>',
    )
    second = (
        '<define-rule name="R"><event-tree name="U"/></define-rule><define-event-tree name="U">'
        f'<define-sequence name="end"/><initial-state>{collect("formula", B)}<sequence name="end"/>'
        "</initial-state></define-event-tree>"
    )
    assert values(solve(first + second + DATA)) == close_to({"I/end": 0.02})


def test_an_alignment_and_a_house_event_without_a_constant(solve):
    text = f"""{gate(f'<and>{A}<or>{B}<house-event name="out"/></or></and>')}{DATA}<define-house-event name="out"/>
    <define-alignment name="year"><define-phase name="run" time-fraction="0.9"/>
    <define-phase name="service" time-fraction="0.1">
    <set-house-event name="out"><constant value="true"/></set-house-event></define-phase></define-alignment>"""
    assert values(solve(text)) == close_to({"year/run/top": 0.02, "year/service/top": 0.1, "year/top": 0.028})


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ('<target><constant value="false"/></target>', 0.1 * 0.8 * 0.3),
        (f"<target>{C}</target>", 0.1 * 0.3),
        (f'<source>{B}</source><target><basic-event name="d"/></target>', 0.1 * (1 - 0.1 * 0.7)),
    ],
)
def test_substitutions(solve, rest, expected):
    rule = f"<define-substitution><hypothesis><and>{A}{B}</and></hypothesis>{rest}</define-substitution>"
    text = gate(f"<and>{A}<or>{B}{C}</or></and>") + DATA + event("d", numbers(0.9)) + rule
    assert values(solve(text)) == close_to({"top": expected})


def test_phi_factors(solve):
    factors = "".join(f"<factor>{numbers(share)}</factor>" for share in (0.9, 0.1))
    group = (
        f'<define-CCF-group name="G" model="phi-factor"><members>{A}{B}</members>'
        f"<distribution>{numbers(0.1)}</distribution><factors>{factors}</factors></define-CCF-group>"
    )
    assert values(solve(gate(f"<and>{A}{B}</and>") + group)) == close_to({"top": 0.01 + 0.99 * 0.09**2})


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize(
    "arguments",
    [(7e-4, 4e-4, 4020, 4740, 8760), (7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 1, 0.9, 0.01, 8760)],
)
def test_periodic_tests_are_near_scrams(solve, tmp_path, arguments):
    """SCRAM approximates a repair that spans a test, and prints six digits."""
    body = gate(A) + event("a", f"<periodic-test>{numbers(*arguments)}</periodic-test>")
    found = values(solve(f'<define-fault-tree name="F">{body}</define-fault-tree>'))
    report = subprocess.run(
        ["scram", "--probability", "true", tmp_path / "tree.xml"], capture_output=True, check=True
    )
    (theirs,) = etree.fromstring(report.stdout).xpath("//sum-of-products/@probability")
    assert found["top"] == close_to(float(theirs), 1e-5)


def test_a_deviate_that_two_events_share(solve):
    shared = '<parameter name="p"/>'
    text = gate(f"<and>{A}{B}</and>") + event("a", shared) + event("b", shared)
    text += f'<define-parameter name="p"><lognormal-deviate>{numbers(1e-3, 10, 0.95)}</lognormal-deviate></define-parameter>'
    mean = 1e-6 * math.exp((math.log(10) / 1.6448536) ** 2)
    sampled, plain = solve(text), solve(text, sample=False)
    assert values(sampled) == values(plain) == close_to({"top": 1e-6})
    assert 0.9 * mean < sampled.answers[0].spread.lower < mean < sampled.answers[0].spread.upper < 1.1 * mean
    assert plain.answers[0].spread is None
    assert [found.code for found in sampled.warnings + plain.warnings] == ["openpsa-means"] * 2


@pytest.mark.parametrize(("of_a", "is_undecided"), [("", False), (numbers(0.1), True)])
def test_a_tree_without_numbers_has_only_cut_sets(solve, of_a, is_undecided):
    text = gate(f"<or>{A}<and>{B}{C}</and></or>") + event("a", of_a) + event("b", "") + event("c", "")
    (result,) = (answer.result for answer in solve(text).answers)
    assert (result.probability, bool(result.reason)) == (None, is_undecided)
    assert [sorted(each.events) for each in result.cut_sets] == [["a"], ["b", "c"]]


def test_xftas_dialect_and_padded_attributes(solve):
    law = f"<exponential>{numbers(' 0.01 ')}<mission-time/></exponential>"
    text = gate('<and><basic-event name=" a "/><true/></and>') + event("a", law)
    assert values(solve(text, root="open-psa")) == close_to({"top": 1 - math.exp(-1)})


def include(name):
    return f'<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="{name}"/>'


def test_a_gzipped_file_is_included(solve, tmp_path):
    data = event("a", f"<exponential>{numbers(0.01)}{TIME}</exponential>")
    (tmp_path / "data.xml.gz").write_bytes(gzip.compress(f"<model-data>{data}</model-data>".encode()))
    assert values(solve(gate(A) + include("data.xml.gz"))) == close_to({"top": 1 - math.exp(-1)})


@pytest.mark.parametrize(
    ("name", "words"), [("tree.xml", "includes itself"), ("gone.xml", "not there"), ("urn:x", "only a local")]
)
def test_a_bad_include(solve, name, words):
    with pytest.raises(InputError, match=words):
        solve(gate(A) + DATA + include(name))


@pytest.mark.parametrize(
    ("text", "words"), [('{"saphiresolveinput": {}}', "a SAPHIRE file"), ("<xfta/>", "an XFTA script")]
)
def test_another_format_is_named(tmp_path, text, words):
    (path := tmp_path / "model").write_text(text)
    with pytest.raises(InputError, match=f"this is {words}"):
        read_openpsa([path])
