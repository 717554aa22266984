"""What is typed for one method holds for all, and a pass survives what a method's own logic leaves out."""

import math

import pytest
from scipy import stats

import mbsa
from mbsa.modelling import ModelBuilder
from tests.models import codes
from tests.support import close_to

PROFILE = (("climb", 2, 3), ("cruise", 20, 1), ("land", 1, 5))
"""Name, hours and load: 31 hours at load 1."""
TRIGGER = {"consolidation": "midValue", "direction": "below", "threshold": 25.0, "nominal": 40.0}
TRIGGER |= {"noise": 0.1, "fullScale": 60.0}


def fails(hazard):
    return -math.expm1(-hazard)


def two_of_three(chance):
    return 3 * chance**2 - 2 * chance**3


class Craft:
    def __init__(self, folder, unit="h"):
        self.path, self.model = folder / "craft.uml", ModelBuilder("Model")
        self.system = self.model.block("Craft")
        self.mission = self.model.mission(system=self.system, time_unit=unit)
        self.blocks = {}

    def part(self, name, rate=None, count=1, required=None, into=None, **more):
        block = self.blocks[name] = self.model.block(name.title(), failure_rate=rate, **more)
        block.port("in", "in", required=required), block.port("power", "in"), block.port("out", "out")
        return (into or self.system).part(name, block, count)

    def note(self, profile, stereotype, **tags):
        return self.model.add("packagedElement", "Class", stereotype).apply(profile, stereotype, **tags)

    def mode(self, block, **tags):
        self.blocks[block].add("nestedClassifier", "Class", "dead").apply("Trigger", "FailureMode", **tags)

    def fly(self, profile=PROFILE, configuration=None):
        """The configuration is that of the cruise."""
        self.phases = [
            self.mission.phase(
                name, time, load=load, configuration=configuration if name == "cruise" else None
            )
            for name, time, load in profile
        ]
        self.mission.sequence(self.mission.start, *self.phases, self.mission.end)

    def risk(self, limit, *violations, performer=None):
        """Each violation is a cause, and how many of its instances it takes."""
        function = self.note("PRA", "Function", performedBy=[performer or self.system])
        constraint = self.note("PRA", "PerformanceConstraint", functions=[function]) if violations else None
        for cause, count in violations:
            self.note("PRA", "ViolationExplanation", constraint=constraint, causes=[cause], atLeast=count)
        return self.model.requirement("PRA").apply("PRA", "RiskLimit", value=limit, functions=[function])

    def reliability(self, limit, *needs, logic="and"):
        function = self.note("Reliability", "Function", needs=list(needs), logic=logic)
        for phase in self.phases:
            phase.apply("Reliability", "PhaseFunctions", functions=[function])
        return self.model.requirement("REL").apply("Reliability", "MissionReliability", value=limit)

    def trigger(self, name, stereotype, limit, **tags):
        self.blocks[name].apply("Trigger", "AbortTrigger", sensors=[self.blocks["sensor"]], **TRIGGER | tags)
        self.note("Trigger", "AbortCondition", value=10.0)
        self.model.requirement("TRG", parts=[self.system[name]]).apply("Trigger", stereotype, value=limit)

    def check(self, **settings):
        return mbsa.check(self.model.save(self.path), write=False, settings=mbsa.Settings(**settings))


def steered(folder, limit=0.5, sensors=3, in_cruise=None, shock=0.0, swap_failure=0.0, violations=False):
    """A supply, sensors that vote, a computer, two buses and an actuator, with the structure in the connectors."""
    craft = Craft(folder)
    craft.part("supply", 2e-5), craft.part("computer", 3e-5, required=2)
    sensor, bus = craft.part("sensor", 1e-3, sensors), craft.part("bus", 5e-4, 2)
    actuator = craft.part("actuator", 1e-5, required=1)
    for source, target in ("supply", "sensor.power"), ("sensor", "computer.in"), ("computer", "bus.in"):
        craft.system.connect(f"{source}.out", target)
    craft.system.connect("bus.out", "actuator.in")
    craft.note(
        "PRA", "CommonCause", members=[sensor], **({"shockRate": shock} if shock else {"factors": [0.05]})
    )
    if swap_failure:
        craft.note("PRA", "Redundancy", members=[bus], kind="standby", swapFailure=swap_failure)
    craft.fly(configuration=in_cruise and craft.system.configuration("Saving", {"sensor": in_cruise}))
    craft.model.requirement("UDP", parts=[actuator], limit=limit)
    written = [(sensor, 2), (bus, 2), *((craft.system[x], 1) for x in ("supply", "computer", "actuator"))]
    craft.risk(limit, *written) if violations else craft.risk(limit, performer=actuator)
    craft.reliability(1 - limit, actuator)
    craft.trigger("actuator", "FalseNegative", limit, consolidatedBy=[craft.blocks["computer"]])
    return craft


def risks(result):
    return {x.id: 1 - x.value if x.metric == "reliability" else x.value for x in result.requirements}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 6.108627e-3),
        ({"swap_failure": 0.2}, 9.026e-3),
        ({"sensors": 2}, 6.063e-2),
        ({"shock": 1e-4}, 7.907e-3),
    ],
)
def test_a_structure_that_is_typed_once_serves_every_method(tmp_path, changes, expected):
    result = steered(tmp_path, **changes).check()
    assert risks(result) == close_to(
        dict.fromkeys(["UDP", "PRA", "REL", "TRG"], expected), 1e-4 if changes else 1e-6
    )


def test_a_sensor_that_is_switched_off_has_no_vote(tmp_path):
    result = steered(tmp_path, limit=0.01, in_cruise=2).check()
    assert [risks(result)[each] for each in ("UDP", "PRA", "REL")] == close_to([5.178e-2] * 3, 1e-3)
    assert [each.verdict for each in result.requirements] == ["fail", "fail", "undecided", "fail"]


def test_a_vote_that_differs_from_its_port_is_no_pass(tmp_path):
    found = steered(tmp_path, limit=0.01, sensors=2, violations=True).check()["PRA"]
    assert (found.verdict, found.lower, found.upper) == (
        "undecided",
        close_to(4.5e-3, 0.02),
        close_to(6.063e-2, 1e-4),
    )
    assert "«Simplification»" in found.reason


@pytest.mark.parametrize("is_confirmed", [False, True])
def test_a_supply_that_only_the_connectors_know_is_no_pass(tmp_path, is_confirmed):
    craft = Craft(tmp_path)
    channels, _ = craft.part("channel", 1e-4, 2), craft.part("supply", 1e-3)
    craft.system.connect("supply.out", "channel.power"), craft.fly()
    for requirement in craft.risk(1e-3, (channels, 2)), craft.reliability(0.999, channels, logic="or"):
        requirement.apply("PRA", "Simplification", connectors=is_confirmed)
    result, written = craft.check(), fails(31e-4) ** 2
    expected = written if is_confirmed else 1 - (1 - written) * (1 - fails(31e-3))
    assert risks(result) == close_to({"PRA": expected, "REL": expected})
    for each in result.requirements:
        assert (each.verdict, "supply" in each.reason) == (
            ("pass", False) if is_confirmed else ("undecided", True)
        )


def test_a_supply_that_only_the_connectors_know_may_be_a_single_point(tmp_path):
    craft = Craft(tmp_path)
    channels, _ = craft.part("channel", 1e-4, 2), craft.part("supply", 1e-12)
    craft.system.connect("supply.out", "channel.power"), craft.fly()
    craft.model.no_single_failure("S", "Single", craft.risk(1e-3, (channels, 2)))
    found = craft.check()["S"]
    assert (found.verdict, "supply" in found.reason) == ("undecided", True)


def test_a_factor_on_composites_reaches_the_parts_inside(tmp_path):
    craft = Craft(tmp_path)
    sides = craft.part("side", 1e-7, 2)
    cpu = craft.part("cpu", 1e-4, into=craft.blocks["side"])
    craft.note("PRA", "CauseExplanation", effect=craft.blocks["side"], causes=[cpu])
    craft.note("PRA", "CommonCause", members=[sides], factors=[0.1])
    craft.fly(), craft.risk(1e-4, (sides, 2)), craft.reliability(0.9999, sides, logic="or")
    assert risks(craft.check()) == close_to({"PRA": 3.18e-4, "REL": 3.18e-4}, 2e-3)


def test_a_health_dependency_overturns_a_pass(tmp_path):
    craft = Craft(tmp_path)
    a, b = craft.part("a", 1e-4), craft.part("b", 1e-4)
    craft.note("Reliability", "HealthDependency", part=a, failed=[b], mttf=20.0)
    craft.fly([("fly", 100, 1)]), craft.reliability(0.999, a, b, logic="or")
    found = craft.check()["REL"]
    assert (found.verdict, 1 - found.lower) == ("undecided", close_to(1 - 0.99200, 1e-3))
    assert 1 - found.upper == close_to(fails(1e-2) ** 2)


def uncertain_pair(folder, **own):
    craft = Craft(folder)
    block = craft.model.block("Gyro", failure_rate=1e-4).apply(
        "Uncertainty", "LognormalValue", errorFactor=10.0
    )
    gyros = craft.system.part("gyro", block, 2, **own)
    craft.fly([("fly", 10, 1)])
    return craft, craft.risk(3e-6, (gyros, 2))


def test_a_part_that_repeats_its_rate_keeps_the_distribution(tmp_path):
    found = uncertain_pair(tmp_path, failure_rate=1e-4)[0].check()["PRA"]
    sigma = math.log(10) / stats.norm.ppf(0.95)
    expected = stats.norm.expect(lambda z: fails(1e-3 * math.exp(sigma * z - sigma**2 / 2)) ** 2, lb=-9, ub=9)
    assert (found.verdict, found.value) == ("fail", close_to(expected, 0.02))


def test_a_percentile_typed_as_a_fraction_is_an_error(tmp_path):
    craft, requirement = uncertain_pair(tmp_path)
    requirement.apply("Uncertainty", "Judgement", statistic="percentile", percentile=0.95)
    with pytest.raises(mbsa.InputError, match="95"):
        craft.check()


def sensing(folder, monitor_rate=None, **mode):
    craft = Craft(folder)
    (
        craft.part("sensor", count=3),
        craft.part("monitor", monitor_rate, required=2),
        craft.mode("sensor", **mode),
    )
    craft.system.connect("sensor.out", "monitor.in")
    return craft


def test_rates_typed_on_signal_modes_hold_for_udp(tmp_path):
    craft = sensing(tmp_path, 1e-8, effect="zero", rate=1e-3)
    craft.fly([("fly", 10, 1)]), craft.trigger("monitor", "FalsePositive", 1e-4)
    craft.model.requirement("UDP", parts=[craft.system["monitor"]], limit=1e-4)
    expected = 1 - (1 - two_of_three(fails(1e-2))) * (1 - fails(1e-7))
    assert risks(craft.check()) == close_to({"UDP": expected, "TRG": expected})


def test_a_typed_exposure_does_not_shorten_a_loop(tmp_path):
    craft = sensing(tmp_path, effect="zero", rate=1e-3)
    mission = craft.mission
    mission.sequence(
        mission.start, again := mission.merge(), mission.phase("fly", 10), more := mission.decision()
    )
    mission.flow(more, again, 0.9), mission.flow(more, mission.end)
    craft.trigger("monitor", "FalsePositive", 1e-3, exposure=10.0)
    expected = sum(0.1 * 0.9 ** (rounds - 1) * two_of_three(fails(rounds / 100)) for rounds in range(1, 400))
    found = craft.check()["TRG"]
    assert (found.verdict, found.value) == ("fail", close_to(expected, 1e-6))


def test_a_dead_supply_that_would_silence_the_trigger_gets_a_warning(tmp_path):
    craft = sensing(tmp_path, effect="fullScale", rate=1e-5)
    craft.part("supply", 1e-3), craft.mode("supply", effect="zero", rate=1e-3)
    craft.system.connect("supply.out", "monitor.power")
    craft.fly([("fly", 10, 1)]), craft.trigger("monitor", "FalseNegative", 1e-6)
    result = craft.check()
    assert (result.verdict, result["TRG"].value) == ("pass", close_to(two_of_three(fails(1e-4))))
    assert ["0.00995" in each.message for each in result.diagnostics if each.code == "trigger-silent"] == [
        True
    ]


def test_a_part_that_would_fail_the_limit_by_idle_ageing_gets_a_warning(tmp_path):
    craft = Craft(tmp_path)
    motor, gear = craft.part("motor", 1e-7), craft.part("gear", 1e-4)
    craft.fly([("cruise", 1000, 1), ("land", 1, 1)]), craft.reliability(0.999, motor)
    landing = craft.note("Reliability", "Function", needs=[motor, gear])
    craft.phases[1].apply("Reliability", "PhaseFunctions", functions=[landing])
    result = craft.check()
    assert (result.verdict, result["REL"].value) == ("pass", close_to(math.exp(-1001e-7 - 1e-4)))
    assert codes(result) == ["idle-ageing"] and "0.9046" in result.diagnostics[0].message


@pytest.mark.parametrize(("unit", "time"), [("h", 1), ("min", 60), ("s", 3600)])
def test_the_time_unit_is_only_a_unit(tmp_path, unit, time):
    craft = Craft(tmp_path, unit)
    craft.part("gnss", 0.1, 2, recovery_rate=120.0)
    navigation = craft.part("navigation", 1e-12, required=1)
    craft.system.connect("gnss.out", "navigation.in"), craft.fly([("fly", time, 1)])
    craft.model.requirement("both", parts=[navigation], limit=1e-3)
    craft.model.requirement("outages", parts=[craft.system["gnss"]], metric="number_of_failures", limit=0.097)
    assert risks(craft.check()) == close_to({"both": 1.649e-4, "outages": 0.09991}, 4e-4)
