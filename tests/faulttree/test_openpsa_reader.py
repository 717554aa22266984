import json
import math

import pytest

from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings
from mbsa.formats.openpsa.reader import read_openpsa
from mbsa.solvers.faulttree.quantify import quantify
from tests.support import close_to, run

A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TIME = "<system-mission-time/>"


def numbers(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, value):
    return f'<define-basic-event name="{name}">{value}</define-basic-event>'


def gate(formula, name="top"):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def event_tree(body, more=""):
    return (
        '<define-initiating-event name="I" event-tree="T"/><define-event-tree name="T">'
        f'<define-functional-event name="F"/><define-sequence name="S"/>{more}'
        f"<initial-state>{body}</initial-state></define-event-tree>"
    )


def fork(*instructions):
    paths = (f'<path state="s{n}">{each}<sequence name="S"/></path>' for n, each in enumerate(instructions))
    return f'<fork functional-event="F">{"".join(paths)}</fork>'


def collect(kind, body):
    return f"<collect-{kind}>{body}</collect-{kind}>"


DATA = event("a", numbers(0.1)) + event("b", numbers(0.2)) + event("c", numbers(0.3))


@pytest.fixture
def write(tmp_path):
    def written(text):
        path = tmp_path / "tree.xml"
        path.write_text(f"<opsa-mef>\n{text}\n</opsa-mef>")
        return path

    return written


def probability(path):
    model = read_openpsa([path], 100.0)
    (top,) = quantify(model.tree, model.tops, Settings())
    return top.probability


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f"<xor>{A}{B}{C}</xor>", 0.404),
        (f'<cardinality min="1" max="2">{A}{B}{C}</cardinality>', 1 - 0.504 - 0.006),
        (f'<or>{A}{A}<and>{B}<constant value="true"/></and></or>', 0.28),
    ],
)
def test_connectives(write, formula, expected):
    assert probability(write(gate(formula) + DATA)) == close_to(expected)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (f"<exponential>{numbers(1e-20)}{TIME}</exponential>", 1e-18),
        (f"<Weibull>{numbers(200, 2, 50)}{TIME}</Weibull>", 1 - math.exp(-1 / 16)),
        (f"<Weibull>{numbers(200, 2.5, 150)}{TIME}</Weibull>", 0),
        (f"<GLM>{numbers(0.1, 0.01, 0.03)}{TIME}</GLM>", 0.25 - 0.15 * math.exp(-4)),
        (f"<periodic-test>{numbers(0.01, 30, 5)}{TIME}</periodic-test>", 1 - math.exp(-0.05)),
        (f"<beta-deviate>{numbers(1, 3)}</beta-deviate>", 0.25),
        (f"<lognormal-deviate>{numbers(-4, 1)}</lognormal-deviate>", math.exp(-3.5)),
        (f"<histogram>{numbers(0)}<bin>{numbers(0.2, 3)}</bin><bin>{numbers(1, 1)}</bin></histogram>", 0.225),
        (f"<ite><lt>{TIME}{numbers(50)}</lt>{numbers(0.1, 0.2)}</ite>", 0.2),
        (f'<switch><case><bool value="true"/>{numbers(0.4)}</case>{numbers(0.5)}</switch>', 0.4),
    ],
)
def test_expressions(write, value, expected):
    assert probability(write(gate(A) + event("a", value))) == close_to(expected)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (fork(collect("formula", A), collect("formula", B)), 0.28),
        (fork(collect("expression", numbers(0.1)), collect("expression", numbers(0.2))), 0.3),
        (collect("expression", numbers(3)) + fork(collect("formula", A)), 0.3),
        (fork(f'<if><bool value="false"/>{collect("formula", A)}{collect("formula", B)}</if>'), 0.2),
    ],
)
def test_sequences(write, body, expected):
    assert probability(write(event_tree(body) + DATA)) == close_to(expected)


LOOP = '<define-branch name="B"><branch name="B"/></define-branch>'
PARAMETER = '<parameter name="p"/>'


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (gate(A) + DATA + '<define-substitution name="s"/>', "openpsa-malformed", "define-substitution"),
        (gate(A) + DATA + '<define-alignment name="s"/>', "openpsa-malformed", "define-alignment"),
        (gate(f"<priority-and>{A}{B}</priority-and>") + DATA, "openpsa-unsupported", "priority-and"),
        (gate(A) + event("a", '<extern-function name="f"/>'), "openpsa-unsupported", "extern-function"),
        (gate(A), "openpsa-undefined", "'a'"),
        (gate(A) + DATA + DATA, "openpsa-duplicate", "already defined"),
        (gate(f"<xor>{A}{A}</xor>") + DATA, "openpsa-duplicate", "twice"),
        (gate(f'<atleast min="3">{A}{B}</atleast>') + DATA, "openpsa-malformed", "from 1 to 2"),
        (gate("<or/>"), "openpsa-malformed", "at least 1"),
        (gate(A) + event("a", numbers(1.5)), "fault-tree-value", "not a probability"),
        (gate(A) + event("a", numbers("nan")), "fault-tree-value", "not finite"),
        (gate(A) + event("a", numbers("0,1")), "fault-tree-value", "0,1"),
        (
            gate(A) + event("a", f"<exponential>{numbers(-1, -1)}</exponential>"),
            "fault-tree-value",
            "negative",
        ),
        (gate('<gate name="g"/>') + gate('<gate name="top"/>', "g"), "fault-tree-cycle", "top -> g -> top"),
        (
            f'{gate(A)}{event("a", PARAMETER)}<define-parameter name="p">{PARAMETER}</define-parameter>',
            "fault-tree-cycle",
            "p -> p",
        ),
        (event_tree('<branch name="B"/>', LOOP), "fault-tree-cycle", "itself"),
        (event_tree(collect("formula", A)) + DATA, "openpsa-malformed", "exactly one"),
        (
            event_tree(fork(collect("formula", A), collect("expression", numbers(0.2)))) + DATA,
            "openpsa-unsupported",
            "several paths",
        ),
        (DATA, "openpsa-nothing-to-solve", "no gate"),
        ("<define-gate>", "openpsa-unreadable", "XML"),
    ],
)
def test_bad_input_is_refused_by_name(write, text, code, words):
    with pytest.raises(InputError) as refused:
        read_openpsa([write(text)])
    assert {found.code for found in refused.value.diagnostics} == {code}
    assert words in str(refused.value)


def test_entities_are_refused(tmp_path):
    path = tmp_path / "tree.xml"
    path.write_text(f'<!DOCTYPE x [<!ENTITY e "b">]><opsa-mef>{gate(A, "&e;")}{DATA}</opsa-mef>')
    with pytest.raises(InputError, match="entities"):
        read_openpsa([path])


def test_a_long_chain_of_gates(write):
    chain = "".join(gate(f'<gate name="g{n + 1}"/>', f"g{n}") for n in range(1500))
    assert probability(write(chain + gate(A, "g1500") + DATA)) == 0.1


def test_the_command(write):
    path = write(gate(f"<and>{A}<or>{B}{C}</or></and>") + DATA)
    done = run("fta", path, "--format", "json", "--top", "1")
    (top,) = json.loads(done.stdout)["tops"]
    assert (done.returncode, top["name"], top["cut_set_count"]) == (0, "top", 2)
    assert top["cut_sets"] == [{"events": ["a", "c"], "probability": close_to(0.03)}]
    assert top["importance"][0]["rrw"] == "inf"
    late = run("fta", path, "--time-limit", "1e-9")
    assert late.returncode == 3
    assert "top is undecided" in late.stdout
    assert run("fta", path, "--gate", "other").returncode == 2


def test_what_if_values(tmp_path):
    path = tmp_path / "tree.xml"
    path.write_text(
        '<opsa-mef><define-fault-tree name="T">'
        + gate(f'<or><and>{A}{B}</and><house-event name="off"/></or>')
        + event("a", numbers(0.1))
        + event("b", '<parameter name="q"/>')
        + f'<define-parameter name="q">{numbers(0.2)}</define-parameter>'
        + '<define-house-event name="off"><constant value="false"/></define-house-event>'
        + "</define-fault-tree></opsa-mef>"
    )
    for changes, expected in [(["a=0.5", "q=0.3"], 0.15), (["off=true"], 1)]:
        done = run("fta", path, "-f", "json", *(f"--set={each}" for each in changes))
        assert json.loads(done.stdout)["tops"][0]["probability"] == close_to(expected)
    with pytest.raises(InputError) as raised:
        read_openpsa([path], overrides=["a=2", "q=x", "off=1.5", "of=true"])
    assert [each.fix for each in raised.value.diagnostics] == [
        "give a probability from 0 to 1",
        "give a number",
        "give true or false",
        "did you mean off?",
    ]


def test_the_importance_in_a_sequence_includes_its_factor(write):
    body = collect("expression", numbers(0.01)) + collect("formula", f"<and>{A}{B}</and>")
    model = read_openpsa([write(event_tree(body + '<sequence name="S"/>') + DATA)])
    found = quantify(model.tree, model.tops, Settings())[0].importance["a"]
    assert (found.birnbaum, found.raw, found.criticality) == close_to((0.01 * 0.2, 10, 1))


RATE = f'<define-parameter name="r" unit="days-1">{numbers(0.1)}</define-parameter>'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gate(f'<and min="1">{A}{B}</and>'), "the attribute min of <and>"),
        (gate('<or><basic-event name="a" negated="true"/></or>'), "the attribute negated"),
        (gate(f"<or>{A} b </or>"), "the text 'b'"),
        (gate(A) + RATE + event("d", '<parameter name="r" unit="hours-1"/>'), "is used in hours-1"),
    ],
)
def test_nothing_that_could_carry_meaning_is_passed_over(write, text, message):
    with pytest.raises(InputError, match=message):
        probability(write(text + DATA))


def test_any_unit_but_hours_gets_a_warning(write):
    assert "openpsa-unit" in [each.code for each in read_openpsa([write(gate(A) + RATE + DATA)]).warnings]


def test_a_count_too_long_to_write_leaves_the_probability(write, monkeypatch):
    monkeypatch.setattr("mbsa.solvers.faulttree.cut_sets.CutSets.count", lambda _: 10**4500)
    model = read_openpsa([write(gate(A) + DATA)])
    found = json.loads(json.dumps(quantify(model.tree, model.tops, Settings())[0].to_dict()))
    assert (found["probability"], found["cut_set_count"]) == (0.1, None) and "digits" in found["reason"]
