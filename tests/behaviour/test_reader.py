"""State machines as they are read, and the language of their guards."""

import itertools

import pytest

from mbsa.analysis.expressions import Clock, Constant, Extension, InState, Value, substitute
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.readers.behaviour.parser import ExpressionError
from mbsa.readers.behaviour.reader import read_behaviour
from tools.charts import Chart, variable


def station():
    m = ModelBuilder("Model")
    top, train, pump = m.block("Station"), m.block("Train"), m.block("Pump")
    top.part("train", train, count=2)
    train.part("pump", pump)
    variable(top, "level")
    variable(pump, "flow")
    Chart(pump, ["On", "Stuck off"], final=["Scrapped"])
    return m, Chart(top, ["Up"], final=["Down"])


def read(m, folder):
    project = Project.open(m.save(folder / "model.uml"))
    return read_behaviour(project), project


@pytest.fixture(scope="module")
def parser(tmp_path_factory):
    reading, project = read(station()[0], tmp_path_factory.mktemp("station"))
    return lambda path="Station": reading.parser(project.named(path)[0])


def test_each_instance_gets_a_machine(tmp_path):
    reading, project = read(station()[0], tmp_path)
    machines = reading.behaviour.machines
    assert [each.name for each in machines] == ["Station", "train[1].pump", "train[2].pump"]
    assert [(each.states[-1].end, each.states[-1].stops) for each in machines[:2]] == [
        (True, True),
        (True, False),
    ]
    assert not list(project.diagnostics)


@pytest.mark.parametrize(
    ("text", "scope", "meaning"),
    [
        ("train[2].pump is On", "Station", lambda a, b: b == 0),
        ("pump is not 'Stuck off'", "train[1]", lambda a, b: a != 1),
        ("self in (On, Scrapped)", "train[2].pump", lambda a, b: b != 1),
        ("count(Pump is On) == 1", "train[1].pump", lambda a, b: (a == 0) != (b == 0)),
        ("any(train.pump is On) and not all(pump is On)", "Station", lambda a, b: (a == 0) != (b == 0)),
        ("1 < level - 2 * (train[1].pump is On) <= 3", "train[1]", lambda a, b: a != 0),
        ("sum(Pump.flow) / 2 == max(time, 1 if false else 3)", "Station", lambda a, b: True),
    ],
)
def test_meaning(parser, text, scope, meaning):
    expression = parser(scope).condition(text)
    for states in itertools.product([0], range(3), range(3)):

        def known(node, states=states):
            if isinstance(node, InState):
                return states[node.machine] == node.state
            return {Value: 3.0, Clock: 2.0}.get(type(node))

        assert substitute(expression, known) == Constant(meaning(*states[1:]))


def test_extensions(parser):
    assert parser().condition("landmark(Fixed)") == Extension("landmark", "Fixed")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pump is On", "2 instances"),
        ("train[3].pump is On", "no part"),
        ("self is up", "no state up"),
        ("train[1] is On", "no state machine"),
        ("levle > 1", "no variable"),
        ("level", "not a condition"),
        ("level = 1", "not one expression"),
        ("level > 1 # and false", "not part of"),
        ("level > 1 / 0", "divides by zero"),
        ("1 / 0 > 3", "divides by zero"),
        ("level > 1e999", "too large"),
        ("level % 2 > 1", "not part of"),
        ("phase is Cruise", "no phase"),
        ("open('file')", "no such function"),
        ("level >", "not well formed"),
        ("not " * 200 + "true", "nested"),
        ("(" * 5000, "not well formed"),
    ],
)
def test_refused_text(parser, text, words):
    with pytest.raises(ExpressionError, match=words):
        parser().condition(text)


def test_behaviours_run_as_exit_effect_entry(tmp_path):
    m, chart = station()
    chart.states["Up"].add("exit", "OpaqueBehavior", body="level := 1")
    chart.ends("Lost")[0].add("entry", "OpaqueBehavior", body="level = 3")
    chart.transition("Up", "Lost", effect="level = 2")
    reading, _ = read(m, tmp_path)
    effects = reading.effects[reading.behaviour.machines[0].transitions[0]]
    assert [value.value for _, value in effects] == [1, 2, 3]


def empty_guard(m, chart):
    transition = chart.transition("Up", "Down")
    transition.set(guard=transition.add("ownedRule", "Constraint", "pump is off"))


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (empty_guard, "bad-guard"),
        (lambda m, chart: chart.transition("Up", "Down", effect="sound the alarm"), "bad-guard"),
        (
            lambda m, chart: chart.region.add("subvertex", "Pseudostate", kind="fork"),
            "state-machine-unsupported",
        ),
        (lambda m, chart: chart.machine.add("region", "Region"), "bad-state-machine"),
        (lambda m, chart: chart.region.add("subvertex", "State", "Up"), "bad-state-machine"),
        (lambda m, chart: chart.region.add("transition", "Transition"), "bad-state-machine"),
        (lambda m, chart: chart.machine.apply("Dynamics", "MultiLevel"), "bad-variable"),
        (lambda m, chart: m.add("packagedElement", "StateMachine", "Loose"), "behaviour-ignored"),
    ],
)
def test_findings(tmp_path, spoil, code):
    m, chart = station()
    spoil(m, chart)
    assert {each.code for each in read(m, tmp_path)[1].diagnostics} == {code}
