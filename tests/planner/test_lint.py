import pytest

from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.studies.planner.lint import lint
from mbsa.studies.planner.planning import list_scenarios
from tools.charts import Chart


class Rover:
    def __init__(self, folder):
        self.path, self.model = folder / "model.uml", ModelBuilder("Rover")
        self.block, wheel = self.model.block("Rover"), self.model.block("Wheel")
        self.block.part("wheel", wheel, 2)
        self.wheel = Chart(wheel, ["Free", "Stuck"])
        self.jam = self.wheel.transition("Free", "Stuck", "jam")
        self.chart = Chart(self.block, ["Parked", "Driving"], final=["Lost"])
        self.go = self.chart.transition("Parked", "Driving", "go")
        self.go.apply("Planning", "TransitionRule", landmarks=["Left"], duration=0.1)

    def add(self, name, stereotype, **tags):
        return self.model.add("packagedElement", "Class", name).apply("Planning", stereotype, **tags)

    def project(self):
        return Project.open(self.model.save(self.path))

    def findings(self):
        lint(project := self.project())
        assert all(found.location.line for found in project.diagnostics)
        return sorted(found.code for found in project.diagnostics)


@pytest.fixture
def rover(tmp_path):
    return Rover(tmp_path)


@pytest.mark.parametrize(
    "guard",
    [
        "time > 5 and time < 3",
        "time < 0",
        "time == 2 and 2 != time",
        "wheel[1] is Free and wheel[1] is Stuck",
        "wheel[1] not in (Free, Stuck)",
        "count(wheel is Stuck) > 2",
        "self is Parked",
        "landmark(Left) and not landmark(Left)",
        "false",
    ],
)
def test_contradictory_guards(rover, guard):
    rover.chart.transition("Driving", "Lost", guard=guard)
    assert rover.findings() == ["contradictory-guard", "no-end-state", "unreachable-state"]


@pytest.mark.parametrize(
    "guard",
    [
        "3 < time < 3.001",
        "time >= 3 and time <= 3",
        "2 * time > 7 and time > 1",
        "count(wheel is Stuck) == 1",
    ],
)
def test_guards_that_can_hold(rover, guard):
    rover.chart.transition("Driving", "Lost", guard=guard)
    assert rover.findings() == []


def test_a_state_that_waits_for_its_own_landmark_is_unreachable(rover):
    waits = rover.chart.transition("Driving", "Lost", guard="landmark(Gone)")
    waits.apply("Planning", "TransitionRule", landmarks=["Gone"])
    assert rover.findings() == ["no-end-state", "unreachable-state"]


@pytest.mark.parametrize(
    ("tags", "code"),
    [
        ({"subGoals": ["wheel is Stuck"]}, "bad-sub-goal"),
        ({"subGoals": ["wheel[1] is not Stuck"]}, "bad-sub-goal"),
        ({"subGoals": ["self is Parked"]}, "bad-sub-goal"),
        ({"subGoals": [""]}, "bad-sub-goal"),
        ({"subGoals": ["wheel[1] is Stuck"], "importance": [0.0]}, "bad-transition-rule"),
        ({"importance": [1.0, 2.0]}, "bad-transition-rule"),
        ({"duration": -1.0}, "bad-transition-rule"),
        ({}, "planning-ignored"),
    ],
)
def test_bad_rules(rover, tags, code):
    rover.chart.transition("Driving", "Lost").apply("Planning", "TransitionRule", **tags)
    assert rover.findings() == [code]


def test_a_misspelt_landmark(rover):
    rover.chart.transition("Driving", "Lost", guard="not landmark(Lfet)")
    assert rover.findings() == ["landmark-never-set"]


def test_bad_influence_diagrams_are_all_reported(rover):
    rover.chart.transition("Driving", "Lost")
    loop = rover.add("Loop", "QualitativeGate", kind="or")
    loop.apply("Planning", "QualitativeGate", inputs=[loop])
    assert rover.findings() == ["bad-qualitative-gate"]
    grip = rover.add("Grip", "Quantity", part="wheel[1]", states=["Stuck", "Free"])
    loop.apply("Planning", "QualitativeGate", inputs=[grip]).apply("Planning", "Filter")
    grip.apply("Planning", "AbsorptionPoint")
    rover.add("Short", "Quantity", part="wheel[1]", states=["Free"])
    assert rover.findings() == ["bad-qualitative-gate"] * 3 + ["planning-ignored"]


def test_durations_add_up_as_typed(rover):
    rover.chart.transition("Driving", "Driving", "on").apply("Planning", "TransitionRule", duration=0.2)
    end = rover.chart.transition("Driving", "Lost", guard="time == 0.3")
    end.apply("Planning", "TransitionRule", subGoals=["all(wheel is Stuck)"])
    (scenario,) = list_scenarios(rover.project(), revisits=3)
    assert [step.name for step in scenario.transitions] == ["go", "on", "jam", "jam", ""]


@pytest.mark.parametrize("use", ["AbsorptionPoint", "Filter"])
def test_doubt_never_costs_a_scenario(rover, use):
    rover.chart.transition("Driving", "Lost").apply(
        "Planning", "TransitionRule", subGoals=["all(wheel is Stuck)"]
    )
    rate = rover.add("Rate", "Quantity", part="Rover", states=["Lost", "Parked", "Driving"], zero="Parked")
    way = rover.add("Way", "QualitativeGate", kind="derivativePlus", inputs=[rate])
    rover.add("Far", "QualitativeGate", kind="equal", inputs=[way], state="pos").apply("Planning", use)
    assert list_scenarios(rover.project()).count == 1
