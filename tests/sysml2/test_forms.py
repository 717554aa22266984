"""Each way of writing a thing in SysML v2 gives the value that a hand calculation does, or an error with its line."""

import math

import pytest

import mbsa
from tests.support import close_to

BASE = """\
package P {
    private import Mbsa::*; private import ScalarValues::*; private import SI::*;
    item def S;
    port def L { out item s : S; }
    part def Source { @FailureData { failureRate = 1e-3; } port o : L; out attribute x : Real; }
    part def Control { @FailureData { failureRate = 1e-5; } port i : ~L; port j : ~L; }
    part def Vehicle {
        part a : Source;
        part c : Control;
        connect a.o to c.i;
        perform action m {
            @Mission { timeUnit = TimeUnit::hours; }
            first start;
            then action fly { @Phase { time = 1.0; } }
            then done;
        }
    }
    part v : Vehicle;
    requirement <R1> r { @Limit { metric = Metric::probability; value = 1e-4; } }
    satisfy R1 by v.c;
}
"""
SOURCE, CONTROL = "part a : Source;", "part c : Control;"
LINK, USAGE, RATE = "connect a.o to c.i;", "part v : Vehicle;", "failureRate = 1e-3;"
OFTEN = "@FailureData { failureRate = 0.1; }"
STEPS = "action f { action x { out y; } action z { in y; } flow x.y to z.y; }"
ALLOCATED = STEPS + "allocate f.x to a; allocate f.z to c;"
VARIANTS = {SOURCE: "variation part a : Source { variant many; variant poor; }"}
SHELF = f"part many : Source[3]; part poor : Source {{ {OFTEN} }}"
DEFAULT = {f"@FailureData {{ {RATE} }}": "attribute k default 1e-3; @FailureData { failureRate = k; }"}
VOTE = {"port i : ~L;": "port i : ~L { @RedundantInput; }"}


def check(folder, edits):
    text = BASE
    for old, new in edits.items():
        assert text.count(old) == 1
        text = text.replace(old, new)
    (path := folder / "model.sysml").write_text(text, encoding="utf-8")
    return mbsa.check(path, write=False)


def inside_control(text):
    return {LINK: "", CONTROL: f"part c : Control {{ {text} }}"}


@pytest.mark.parametrize(
    ("rate", "edits"),
    [
        (1e-3, {}),
        (1e-3, {LINK: "flow a.o.s to c.i.s;"}),
        (1e-3, {LINK: "flow from a to c;"}),
        (1e-3, {LINK: "bind a.o.s = c.i.s;"}),
        (1e-3, {LINK: "", USAGE: USAGE + "connect v.a.o to v.c.i;"}),
        (1e-3, {LINK: "interface k : I connect a.o to c.i; interface def I { end p : L; end q : ~L; }"}),
        (1e-3, inside_control("connect a.o to i;")),
        (1e-3, inside_control("port :>> i = a.o;")),
        (1e-3, inside_control("port :>> i { :>> s = a.o.s; }")),
        (1e-3, inside_control("in item q : S = a.o.s;")),
        (1e-3, inside_control("in attribute q : Real = 2 * a.x;")),
        (0.0, inside_control("in attribute q : Real = 2;")),
        (1e-3, {SOURCE: "item a : Source;"}),
        (3e-3, {SOURCE: "attribute n = 1 + 2; part a : Source[n];"}),
        (2e-3, {SOURCE: SOURCE + "part b : Source;", LINK: "connect (a.o, b.o, c.i);"}),
        (3e-3, {USAGE: "part v : Vehicle { part :>> a[3]; }"}),
        (0.1, {USAGE: f"part v : Vehicle {{ part :>> a {{ {OFTEN} }} }}"}),
        (2e-3, {USAGE: "part def W :> Vehicle { part b : Source; connect b.o to c.j; } part v : W;"}),
        (0.1, {USAGE: USAGE + "metadata k : FailureData about Vehicle::a { failureRate = 0.1; }"}),
        (0.1, {SOURCE: "#Poor part a : Source; metadata def Poor :> FailureData { :>> failureRate = 0.1; }"}),
        (
            1e-3,
            {
                LINK: "connection k : K { end :>> p = a.o; end :>> q = c.i; } connection def K { end p; end q; }"
            },
        ),
        (1e-3, {LINK: ALLOCATED}),
        (1e-3, inside_control("perform f.z;") | {SOURCE: STEPS + "part a : Source { perform f.x; }"}),
        (1e-3, {LINK: "", SOURCE: "part a : Source { action { send new S() to c; } }"}),
        (1e-3, inside_control("action z { in y = a.x; }")),
        (1e-3, inside_control("attribute t = a.x; in attribute y = t;")),
        (1e-3, inside_control("in ref part s : Source = a;")),
        (3e-3, VARIANTS | {USAGE: SHELF + "part v : Vehicle { part :>> a = a::many; }"}),
        (0.1, VARIANTS | {USAGE: SHELF + "part v : Vehicle { part :>> a = a::poor; }"}),
        (0.1, {SOURCE: f"part a : Source = new Poor(); part def Poor :> Source {{ {OFTEN} }}"}),
        (0.06, {RATE: "failureRate = 1e-3 [1/min];"}),
        (5e-4, {RATE: "failureRate = 500000; rateUnit = RateUnit::fit;"}),
    ],
)
def test_the_source_reaches_the_control_however_that_is_written(tmp_path, rate, edits):
    (result,) = check(tmp_path, edits).requirements
    assert result.value == close_to(-math.expm1(-rate - 1e-5), 1e-6)


@pytest.mark.parametrize("functions", ["", ALLOCATED])
def test_a_redundant_input_needs_all_sources_lost(tmp_path, functions):
    (result,) = check(tmp_path, VOTE | {SOURCE: "part a : Source[2];" + functions}).requirements
    assert result.value == close_to(1 - math.exp(-1e-5) * (1 - math.expm1(-1e-3) ** 2), 1e-6)


@pytest.mark.parametrize(
    "group",
    [
        "part a : Source[2] { @CommonCause { factors = 0.1; } }",
        "part a : Source[2]; @CommonCause { members = a meta SysML::PartUsage; factors = 0.1; }",
    ],
)
def test_a_common_cause_takes_its_share_of_the_rate(tmp_path, group):
    (result,) = check(tmp_path, VOTE | {SOURCE: group}).requirements
    assert result.value == close_to(1 - math.exp(-1e-5 - 1e-4) * (1 - math.expm1(-9e-4) ** 2), 1e-6)


@pytest.mark.parametrize(
    ("line", "words", "edits"),
    [
        (5, "has no field recoveryrate", {RATE: RATE + "recoveryrate = 1;"}),
        (5, "has no failureRate", {RATE: ""}),
        (5, "wrong type", {RATE: 'failureRate = "1e-3";'}),
        (5, "two values", {RATE: RATE + "failureRate = 0;"}),
        (5, "range of numbers", {RATE: "failureRate = 1e-999;"}),
        (5, "range of numbers", {RATE: f"failureRate = {10**30};"}),
        (5, "unit that it cannot take", {RATE: "failureRate = 1000 [h];"}),
        (8, "Failuredata is not found", {SOURCE: "part a : Source { @Failuredata { failureRate = 1; } }"}),
        (8, "2..1", {SOURCE: "part a : Source[2..1];"}),
        (8, "two features named a", {SOURCE: SOURCE + SOURCE}),
        (8, "timeslice", {SOURCE: SOURCE + "timeslice t { part b : Source; connect b.o to c.j; }"}),
        (9, "", {SOURCE: "part a : Source"}),
        (10, "oo is not found", {LINK: "connect a.oo to c.i;"}),
        (10, "is no part", {SOURCE: "ref part a : Source;"}),
        (10, "is no part", {SOURCE: "a : Source;"}),
        (10, "cannot be applied", {LINK: f"connection k connect a.o to c.i {{ {OFTEN} }}"}),
        (10, "inside a connection", {LINK: "connection k connect a.o to c.i { part cable : Source; }"}),
        (15, "never flown", {"then done;": "then done; action land { @Phase { time = 9.0; } }"}),
        (18, "of every Vehicle", {USAGE: USAGE + "metadata k : FailureData about v::a { failureRate = 1; }"}),
        (
            5,
            "and a rateUnit",
            {RATE: "failureRate = k; rateUnit = RateUnit::fit;", USAGE: USAGE + "attribute k = 1 [1/h];"},
        ),
        (5, "no single value", DEFAULT | {SOURCE: "part a : Source { attribute k = 0.1; }"}),
        (5, "no single value", DEFAULT | {SOURCE: SOURCE + "attribute n = 0.1; bind a.k = n;"}),
        (8, "is no metadata", {SOURCE: "part a : Source { f : FailureData { :>> failureRate = 0.1; } }"}),
        (8, "one and the same", {SOURCE: SOURCE + "part x = poor; part y = poor;", USAGE: USAGE + SHELF}),
        (8, "any number", {SOURCE: "part a :> many;", USAGE: USAGE + SHELF}),
        (8, "no further one", {SOURCE: "part g { part s : Source; } part a :> g.s;"}),
        (
            10,
            "each instance to each",
            VOTE | {SOURCE: "part a : Source[2];", LINK: "connect [1] a.o to c.i;"},
        ),
        (10, "taken away", {LINK: "connection k[0] connect a.o to c.i;"}),
        (12, "could be the system", {USAGE: "part v : Vehicle { part :>> a[3]; }", "by v.c": "by v::c"}),
        (
            18,
            "changes the steps",
            {USAGE: "part v : Vehicle { action :>> m { action :>> fly { @Phase { time = 9; } } } }"},
        ),
        (
            18,
            "adds transitions",
            {
                SOURCE: SOURCE + "state s { state x; state y; }",
                USAGE: "part v : Vehicle { state :>> s { transition first x then y; } }",
            },
        ),
        (
            18,
            "variable n is not read",
            {
                SOURCE: SOURCE + "attribute n { @Dynamics::Variable { initial = 1; } }",
                USAGE: "part v : Vehicle { attribute :>> n = 2; }",
            },
        ),
        (20, "aa", {"by v.c;": "by v.c; satisfy R1 by v.aa;"}),
    ],
)
def test_a_slip_is_an_error_with_its_line(tmp_path, line, words, edits):
    with pytest.raises(mbsa.InputError) as caught:
        check(tmp_path, edits)
    errors = [each for each in caught.value.diagnostics if each.severity == "error"]
    assert any(each.location.line == line and words in each.message for each in errors), errors


def test_an_attribute_named_like_a_rate_is_reported(tmp_path):
    found = check(tmp_path, {SOURCE: "part a : Source { :>> failureRate = 0.1; }"}).diagnostics
    assert any("a::failureRate" in each.message for each in found)
