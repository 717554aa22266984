"""Other architectures, against brute force and closed forms, and the mistakes that must not pass."""

import itertools
import math
import random
import statistics

import numpy as np
import pytest

import mbsa
from mbsa.analysis.tree_to_logic import to_logic
from mbsa.checking.prepare import prepare
from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.solvers.faulttree.engine import Analysis
from tests.support import close_to

EFFECTS = ("zero", "intermediate", "fullScale")
HIGH = {"direction": "above", "consolidation": "midValue", "threshold": 70.0, "nominal": 40.0, "noise": 1.0}


def fails(rate, hours=1):
    return -math.expm1(-rate * hours)


def tail(z):
    return math.erfc(z / math.sqrt(2)) / 2


class Rig:
    """Sensors and a supply feed every computer, and the computers a voter."""

    def __init__(self, sensors=3, computers=1, votes=1, rates=None, qualified=False, **tags):
        self.m = m = ModelBuilder("Rig")
        self.system = m.block("System")
        self.blocks = {name: m.block(name) for name in ("Sensor", "Supply", "Computer", "Voter")}
        self.sensor, _, self.computer, self.voter = self.blocks.values()
        for (name, block), count in zip(self.blocks.items(), (sensors, 1, computers, 1), strict=True):
            block.port("out", "out")
            self.system.part(name.lower(), block, count)
        for name, by_effect in (rates or {"Sensor": (1e-3, 2e-3, 4e-3)}).items():
            for effect, rate in zip(EFFECTS, by_effect, strict=True):
                if rate:
                    self.mode(name, f"{name} {effect}", effect=effect, rate=rate)
        self.computer.port("in", "in")
        self.computer.port("power", "in")
        self.voter.port("in", "in", required=votes)
        if qualified:
            self.filter = m.block("Filter").apply("Trigger", "DataQualification", mitigates=[self.sensor])
            self.filter.port("in", "in")
            self.filter.port("out", "out")
            self.system.part("filter", self.filter)
            self.system.connect("sensor.out", "filter.in")
        self.system.connect("filter.out" if qualified else "sensor.out", "computer.in")
        self.system.connect("supply.out", "computer.power")
        self.system.connect("computer.out", "voter.in")
        usual = {"fullScale": 100.0, "exposure": 1.0, "noiseCorrelation": "correlated", **HIGH}
        self.tag(sensors=[self.sensor], consolidatedBy=[self.computer], **usual | tags)

    def tag(self, **tags):
        self.voter.apply("Trigger", "AbortTrigger", **tags)

    def mode(self, block, name, **tags):
        return (
            self.blocks[block].add("nestedClassifier", "Class", name).apply("Trigger", "FailureMode", **tags)
        )

    def note(self, name, stereotype, profile="Trigger", **tags):
        return self.m.add("packagedElement", "Class", name).apply(profile, stereotype, **tags)

    def phases(self, *described):
        mission = self.m.mission(system=self.system, time_unit="h")
        phases = [mission.phase(**each) for each in described]
        mission.sequence(mission.start, *phases, mission.end)
        self.tag(exposure=None)
        return phases

    def require(self, identifier, stereotype, phases=()):
        requirement = self.m.requirement(identifier, parts=[self.voter], phases=phases)
        return requirement.apply("Trigger", stereotype, value=0.5)

    def both(self, abort=90.0):
        self.note("Overheat", "AbortCondition", value=abort)
        return self.require("FP", "FalsePositive"), self.require("FN", "FalseNegative")

    def check(self, folder):
        return mbsa.check(self.m.save(folder / "rig.uml"), write=False)


def crossing(readings, threshold, merge, upwards):
    """That the merged readings, (mean, σ) with one shared draw of noise, end up over or under the threshold."""
    low, high = -40.0, 40.0
    for _ in range(60):
        z = (low + high) / 2
        low, high = (
            (low, z) if merge([mean + sigma * z for mean, sigma in readings]) > threshold else (z, high)
        )
    return tail(low if upwards else -low)


def brute_force(size, computers, votes, rates, alphas, tags, value, missing, effects):
    """Every combination of the sensors' common-cause events, the supply and the computers."""
    upwards = (tags["direction"] == "above") != missing
    counted = [EFFECTS.index(each) for each in (*effects, "fullScale" if upwards else "zero")]
    rate = {name: sum(by_effect[at] for at in counted) for name, by_effect in rates.items()}
    events = [
        (
            {("Sensor", at) for at in subset},
            fails(alphas[k - 1] / math.comb(size - 1, k - 1) * rate["Sensor"]),
        )
        for k in range(1, size + 1)
        for subset in itertools.combinations(range(size), k)
        if alphas[k - 1]
    ]
    events += [({("Computer", at)}, fails(rate["Computer"])) for at in range(computers)]
    events += [({("Computer", at) for at in range(computers)}, fails(rate["Supply"]))]
    stuck = (100, tags["noise"]) if upwards else (0, 0)
    merge = statistics.median if tags["consolidation"] == "midValue" else statistics.fmean
    crosses = [
        crossing([stuck] * k + [(value, tags["noise"])] * (size - k), tags["threshold"], merge, upwards)
        for k in range(size + 1)
    ]
    total = 0.0
    for happened in itertools.product((False, True), repeat=len(events)):
        chance = math.prod(p if did else 1 - p for did, (_, p) in zip(happened, events, strict=True))
        failed = [kind for kind, _ in set().union(*(hit for hit, _ in itertools.compress(events, happened)))]
        wrong = failed.count("Computer")
        outvoted = computers - wrong < votes if missing else wrong >= votes
        total += chance * (1 if outvoted else crosses[failed.count("Sensor")])
    return total


@pytest.mark.parametrize("seed", range(12))
def test_random_architectures_agree_with_brute_force(seed, tmp_path):
    """Seed 0 is three sensors with a mid-value and a high threshold."""
    rng = random.Random(seed)
    size, computers = rng.randint(2, 5) if seed else 3, rng.randint(1, 3)
    votes = rng.randint(1, computers)
    rates = {name: [rng.uniform(1e-3, 5e-2) for _ in EFFECTS] for name in ("Sensor", "Computer", "Supply")}
    alphas = {2: [0.9, 0.1], 3: [0.85, 0.1, 0.05]}.get(size, [0.9, *[0.0] * (size - 2), 0.1])
    tags, abort = HIGH | {"noise": rng.choice([1.0, 8.0])}, 82.0
    if seed % 2:
        tags["consolidation"] = "average"
    if seed % 4 > 1:
        tags, abort = tags | {"direction": "below", "threshold": 27.0}, 11.0
    rig = Rig(size, computers, votes, rates, **tags)
    rig.note(
        "Group", "CommonCause", "PRA", members=[rig.sensor], model="alpha", factors=alphas, staggered=True
    )
    rig.both(abort)
    result = rig.check(tmp_path)
    for name, value in (("FP", 40), ("FN", abort)):
        (figures,) = result[name].solution.details["triggers"]
        for figure, effects in (("physics", ["intermediate"]), ("lower", [])):
            expected = brute_force(size, computers, votes, rates, alphas, tags, value, name == "FN", effects)
            assert figures[figure] == close_to(expected, 1e-8)
        assert result[name].value == figures["upper"] >= max(figures["physics"], figures["wired"])


def test_one_of_two_voting_doubles_the_false_aborts(tmp_path):
    rig = Rig(computers=2, rates={"Computer": (0, 1e-3, 0)})
    rig.both()
    result = rig.check(tmp_path)
    assert (result["FP"].value, result["FN"].value) == close_to((fails(2e-3), fails(1e-3) ** 2))
    assert "trigger-optimistic" in {found.code for found in result.diagnostics}


def test_a_redundant_input_is_a_criterion_that_the_physics_can_contradict(tmp_path):
    rig = Rig(consolidation="average", rates={"Sensor": (1e-3, 0, 0)})
    rig.computer["in"].apply("UDP", "UdpRedundantInput", required=2)
    rig.both()[1].apply("Trigger", "FalseNegative", value=1e-4, figure="criteria")
    result = rig.check(tmp_path)
    (figures,) = result["FN"].solution.details["triggers"]
    assert figures["groups"] == close_to(3 * fails(1e-3) ** 2 - 2 * fails(1e-3) ** 3)
    assert (result["FN"].value, result["FN"].verdict) == (close_to(fails(3e-3)), "fail")


def test_noise_alone_counts_and_unknown_correlation_takes_the_worse(tmp_path):
    rig = Rig(rates={"Sensor": (1e-3, 0, 0)}, noise=6.0, noiseCorrelation=None, decisions=1000)
    rig.both(abort=73.0)
    result = rig.check(tmp_path)
    assert result["FP"].upper == close_to(1 - (1 - tail(5)) ** 1000, 1e-7)
    assert result["FP"].lower == close_to(1000 * (3 * tail(5) ** 2 - 2 * tail(5) ** 3), 1e-7)
    assert result["FN"].lower > 0.2


def test_qualification_against_the_states_of_three_sensors(tmp_path):
    rig = Rig(qualified=True, consolidation="average", rates={"Sensor": (1e-3, 2e-3, 4e-3)}, noise=0.1)
    rig.tag(threshold=65.0)
    rig.both()
    # A sensor is good, discarded, or unnoticed at full scale. With none left, the trigger has failed.
    unnoticed, discarded = fails(2e-3), (1 - fails(2e-3)) * fails(5e-3)
    states = [(40, 1 - unnoticed - discarded), (None, discarded), (100, unnoticed)]
    expected = sum(
        math.prod(chance for _, chance in sensors)
        for sensors in itertools.product(states, repeat=3)
        if statistics.fmean([value for value, _ in sensors if value] or [100]) > 65
    )
    assert rig.check(tmp_path)["FP"].value == close_to(expected)


def test_phases_thresholds_and_conditions(tmp_path):
    rig = Rig(consolidation="average", rates={"Sensor": (1e-3, 0, 2e-3)}, noise=0.1)
    early, late = rig.phases({"name": "early", "time": 2, "load": 1.5}, {"name": "late", "time": 4})
    rig.note("Tight", "PhaseThreshold", phases=[early], threshold=55.0)
    rig.note("Burst", "AbortCondition", value=99.0, probability=0.01, phases=[early])
    rig.note("Creep", "AbortCondition", value=75.0, probability=0.1)
    rig.require("Late", "FalsePositive", [late])
    rig.require("Ever", "FalsePositive")
    rig.require("Missed", "FalseNegative")
    result = rig.check(tmp_path)

    def two_of_three(p):
        return 3 * p * p - 2 * p**3

    # One sensor at full scale fires the early threshold, two the late one.
    assert result["Late"].value == close_to(two_of_three(fails(2e-3, 7)))
    assert result["Ever"].value == close_to(
        fails(6e-3, 3) + (1 - fails(6e-3, 3)) * two_of_three(fails(2e-3, 4))
    )
    missed = 0.01 * two_of_three(fails(1e-3, 3)) + 0.1 * fails(3e-3, 7)
    assert result["Missed"].value == close_to(missed)
    (task,) = (each for each in prepare(Project.open(tmp_path / "rig.uml")) if each.claim.id == "Missed")
    tree = to_logic(task.fault_tree())
    assert Analysis(tree.logic, tree.top, Settings()).probability(tree.probabilities()) == close_to(missed)


@pytest.mark.parametrize(
    ("active", "expected"), [({"sensor": 1}, fails(3e-3, 5)), ({"sensor": 0}, 1), ({"voter": 0}, 1)]
)
def test_inactive_parts_detect_nothing(active, expected, tmp_path):
    rig = Rig()
    rig.phases({"name": "coast", "time": 5, "configuration": rig.system.configuration("Coast", active)})
    rig.note("Overheat", "AbortCondition", value=90.0)
    rig.require("FN", "FalseNegative")
    assert rig.check(tmp_path)["FN"].value == close_to(expected)


def test_a_loop_spreads_a_failure_to_every_computer(tmp_path):
    rig = Rig(computers=3, votes=2, rates={"Computer": (0, 1e-3, 0)})
    rig.blocks["Supply"].port("control", "in")
    rig.system.connect("computer.out", "supply.control")
    rig.both()
    assert rig.check(tmp_path)["FN"].value == close_to(fails(3e-3))


def test_shares_the_unclassed_rest_and_sampled_rates(tmp_path):
    rig = Rig(sensors=1, rates={"Computer": (2e-4, 0, 0)})
    rig.sensor.apply("UDP", "UdpComponent", failureRate=1e-2)
    rig.mode("Sensor", "open", effect="zero", share=0.5)
    rig.mode("Sensor", "short", effect="fullScale", share=0.3)
    rig.both()
    result = rig.check(tmp_path)
    assert (result["FP"].value, result["FN"].value) == close_to((fails(5e-3), fails(7e-3 + 2e-4)))
    assert any("the rest counts as intermediate" in found.message for found in result.diagnostics)
    task = prepare(Project.open(tmp_path / "rig.uml"))[0]
    assert sorted(task.rates().values()) == [2e-4, 1e-2]
    values = task.values_for({rig.sensor.id: np.array([0, 0.1])}, Settings())
    assert values.tolist() == [close_to([fails(2e-4), fails(0.07 + 2e-4)])]


def test_an_uncertain_rate_is_judged_on_the_mean_of_the_bound(tmp_path):
    rig = Rig(sensors=1, rates={"Sensor": (0, 0, 0)})
    rig.sensor.apply("UDP", "UdpComponent", failureRate=1.0)
    rig.sensor.apply("Uncertainty", "UniformValue", low=0.2, high=1.8)
    rig.mode("Sensor", "open", effect="zero", share=0.5)
    rig.mode("Sensor", "short", effect="fullScale", share=0.5)
    rig.both()
    result = rig.check(tmp_path)["FN"]
    assert result.value == close_to(1 - (math.exp(-0.1) - math.exp(-0.9)) / 0.8, 1e-4)
    assert result.verdict == "pass"


def group(rig, factors):
    rig.note("Group", "CommonCause", "PRA", members=[rig.sensor], model="alpha", factors=factors)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda rig: group(rig, [0.9, 0.1]), "takes 3 factor"),
        (lambda rig: group(rig, [0.8, 0.05, 0.05]), "sum to 1"),
        (lambda rig: rig.mode("Sensor", "drift", rate=1e-5), "'drift' is unclassed"),
        (lambda rig: rig.mode("Sensor", "drift", effect="zero"), "has no rate"),
        (lambda rig: rig.mode("Sensor", "drift", effect="zero", share=0.1), "has no failure rate"),
        (lambda rig: rig.note("drift", "FailureMode", effect="zero", rate=1e-5), "belongs to no block"),
        (lambda rig: rig.tag(direction=None), "no direction"),
        (lambda rig: rig.tag(consolidation=None), "no consolidation"),
        (lambda rig: rig.tag(threshold=None), "threshold 0"),
        (lambda rig: rig.tag(fullScale=None), "scale to 0"),
        (lambda rig: rig.tag(exposure=None), "is unknown"),
        (lambda rig: rig.tag(sensors=None), "0 sensors"),
        (lambda rig: rig.tag(requiredSensors=4), "requiredSensors is 4"),
        (lambda rig: rig.tag(consolidatedBy=[rig.blocks["Supply"]]), "no reading reaches supply"),
        (lambda rig: rig.note("Fire", "AbortCondition", value=95.0), "sum to 2"),
        (lambda rig: rig.system.connect("sensor.out", "computer.in"), "without passing Filter"),
        (lambda rig: rig.filter.apply("Trigger", "DataQualification", mitigates=None), "mitigates nothing"),
        (
            lambda rig: rig.m.requirement("R").apply("Trigger", "FalsePositive", value=0.1),
            "nothing satisfies R",
        ),
        (
            lambda rig: rig.require("R", "FalsePositive").apply("Trigger", "FalsePositive", value=None),
            "limit of R",
        ),
    ],
)
def test_mistakes_are_errors(mistake, words, tmp_path):
    rig = Rig(qualified=True)
    rig.both()
    mistake(rig)
    with pytest.raises(InputError, match=words):
        rig.check(tmp_path)


@pytest.mark.parametrize(("rate", "code"), [(0, "trigger-no-failure-data"), (1e-3, "trigger-trace")])
def test_missing_data_is_no_pass(tmp_path, rate, code):
    rig = Rig(rates={"Sensor": (rate, 0, 0)})
    rig.require("FN", "FalseNegative")
    with pytest.raises(InputError) as refusal:
        rig.check(tmp_path)
    assert {found.code for found in refusal.value.diagnostics if found.severity == "error"} == {code}
