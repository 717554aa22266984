"""The multi-state planner against an exhaustive search that shares no code with it."""

import random
from collections import Counter
from typing import NamedTuple

import pytest

from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.studies.planner.planning import list_scenarios
from tools.charts import Chart
from tools.samples import lander


@pytest.fixture
def timed_lander(tmp_path):
    lander.build(tmp_path, with_rates=False)
    return Project.open(tmp_path / "model.uml")


class Rule(NamedTuple):
    source: str
    target: str
    name: str
    goals: tuple = ()
    """Each is a list of alternative (part, state)."""
    guard: object = None
    hours: float = 0
    landmark: str = ""


def reach(machines, part, wanted, trail, entered, revisits):
    """A trail lists (name, part, states, time, landmarks), one entry for the start and each transition."""
    *_, states, time, landmarks = trail[-1]
    if states[part] in wanted:
        yield trail
        return
    for rule in machines[part]:
        if rule.source != states[part] or entered.count(rule.target) > revisits:
            continue
        if rule.guard and not rule.guard(states, time, landmarks):
            continue
        trails = [trail]
        for goal in rule.goals:
            trails = [
                longer
                for each in trails
                for other, state in goal
                for longer in reach(machines, other, [state], each, [each[-1][2][other]], revisits)
            ]
        for each in trails:
            *_, now, then, marks = each[-1]
            entry = rule.name, part, now | {part: rule.target}, then + rule.hours, marks | {rule.landmark}
            yield from reach(machines, part, wanted, [*each, entry], [*entered, rule.target], revisits)


def exhaustive(machines, system, ends, revisits):
    states = {part: rules[0].source for part, rules in machines.items()}
    return list(reach(machines, system, ends, [("", "", states, 0, set())], [states[system]], revisits))


def words(trails, parts):
    return {tuple((name, part) for name, part, *_ in trail[1:] if part in parts) for trail in trails}


def planned(project, **options):
    listing = list_scenarios(project, limit=10**6, **options)
    found = Counter(tuple((step.name, step.part) for step in each.transitions) for each in listing)
    assert (listing.count, listing.cut_off) == (len(found), False)
    assert found.total() == len(found)
    return set(found)


CLOCK, PROCESSOR, VALVE = "computer.clock", "computer.processor", "propulsion.valve"
MACHINES = {
    "Lander": [
        Rule("Orbit", "Descent", "Deorbit", [[("propulsion", "Burning")]], hours=0.5),
        Rule(
            "Descent", "Landed", "Touch down", [[("propulsion", "Off")]],
            lambda states, time, _: time <= 2 and states["battery"] != "Empty",
        ),
        Rule(
            "Descent", "Hover", "Hold", [[("computer", "Degraded"), ("propulsion", "Weak")]],
            lambda _, __, landmarks: "Recovered" not in landmarks, 1,
        ),
        Rule(
            "Hover", "Descent", "Resume",
            [[("computer", "Working")], [("propulsion", "Burning")], [("battery", "Low"), ("battery", "Empty")]],
            landmark="Recovered",
        ),
        Rule("Descent", "Crashed", "Run out of fuel", (), lambda _, time, marks: "Recovered" in marks and time > 2),
        Rule("Descent", "Crashed", "Lose control", [[("computer", "Failed")]]),
        Rule("Hover", "Crashed", "Lose power", [[("battery", "Empty")]]),
    ],
    "computer": [
        Rule("Working", "Degraded", "Degrade", [[(CLOCK, "Drifting")]]),
        Rule("Degraded", "Working", "Restart", [[(CLOCK, "Ticking")]]),
        Rule("Working", "Failed", "Fail", [[(CLOCK, "Stopped"), (PROCESSOR, "Hung")]]),
    ],
    "propulsion": [
        Rule("Off", "Burning", "Ignite", [[(VALVE, "Open")]]),
        Rule("Burning", "Off", "Shut down", [[(VALVE, "Closed")]]),
        Rule("Burning", "Weak", "Lose thrust", [[(VALVE, "Clogged")]]),
        Rule("Weak", "Burning", "Regain thrust", [[(VALVE, "Open")]]),
    ],
    "battery": [Rule("Full", "Low", "Drain"), Rule("Low", "Empty", "Run flat")],
    CLOCK: [
        Rule("Ticking", "Drifting", "Drift"),
        Rule("Drifting", "Ticking", "Resynchronise", hours=0.25),
        Rule("Drifting", "Stopped", "Stop"),
    ],
    PROCESSOR: [Rule("Running", "Hung", "Hang")],
    VALVE: [
        Rule("Closed", "Open", "Open"),
        Rule("Open", "Closed", "Close"),
        Rule("Open", "Clogged", "Clog"),
        Rule("Clogged", "Open", "Flush", hours=1),
    ],
}  # fmt: skip


@pytest.mark.parametrize("revisits", [0, 1])
def test_the_lander_at_each_level(revisits, timed_lander):
    every = exhaustive(MACHINES, "Lander", ["Landed", "Crashed"], revisits)
    possible = [
        trail
        for trail in every
        if not any(
            states["battery"] == "Empty" and states["propulsion"] == "Burning" for _, _, states, *_ in trail
        )
    ]
    risky = [
        trail
        for trail in possible
        if any(states["computer"] != "Working" or name == "Run out of fuel" for name, _, states, *_ in trail)
    ]
    assert 0 < len(risky) < len(possible) < len(every)
    project = timed_lander
    levels = {"system": ["Lander"], "subsystem": [p for p in MACHINES if "." not in p], "component": MACHINES}
    for level, parts in levels.items():
        assert planned(project, level=level, revisits=revisits) == words(risky, parts)
    assert not list(project.diagnostics)


def test_the_most_important_come_first_and_carry_their_rules(timed_lander):
    scenarios = list(list_scenarios(timed_lander, revisits=1))
    importances = [each.importance for each in scenarios]
    assert importances == sorted(importances, reverse=True)
    assert importances[0] == 3 * 2 * 5
    steps = {step.name: step for step in scenarios[0].transitions}
    assert (steps["Deorbit"].level_control, steps["Resume"].landmarks) == ("2", ("Recovered",))
    assert min(each.duration for each in scenarios if each.end_state == "Landed") == 0.5 + 1 + 0.25


def random_machines(chance):
    below = {"Top": ["a", "b"], "a": ["a.c"], "b": [], "a.c": []}
    machines, texts = {}, {}
    for part, lower in below.items():
        pairs = [
            ("S0", "S1"),
            ("S1", "S2"),
            *((f"S{chance.randrange(2)}", f"S{chance.randrange(3)}") for _ in "xy"),
        ]
        machines[part] = []
        for number, pair in enumerate(pairs):
            goals = [
                list({(other, f"S{chance.randrange(3)}"): 0 for _ in range(chance.randint(1, 2))})
                for other in lower
                if number == 0 or chance.random() < 0.3
            ]
            other, state, limit = chance.choice(list(below)), f"S{chance.randrange(3)}", chance.randrange(4)
            guards = {
                f"time >= {limit}": lambda _, time, __, limit=limit: time >= limit,
                f"{other} is not {state}": lambda states, *_, o=other, s=state: states[o] != s,
                "not landmark(M)": lambda _, __, marks: "M" not in marks,
            }
            text = chance.choice([*guards, ""]) if number > 1 else ""
            landmark = "M" if number == 1 else ""
            machines[part].append(
                Rule(*pair, f"t{number}", goals, guards.get(text), chance.randint(1, 2), landmark)
            )
            texts[part, f"t{number}"] = text
    return machines, texts


@pytest.mark.parametrize("seed", range(25))
def test_random_hierarchies(seed, tmp_path):
    machines, texts = random_machines(random.Random(seed))
    model = ModelBuilder("Random")
    blocks = {part: model.block(part.title().replace(".", "")) for part in machines}
    for owner, name, part in [("Top", "a", "a"), ("Top", "b", "b"), ("a", "c", "a.c")]:
        blocks[owner].part(name, blocks[part])
    for part, rules in machines.items():
        chart = Chart(blocks[part], ["S0", "S1"], final=["S2"])
        for rule in rules:
            chart.transition(*rule[:3], guard=texts[part, rule.name]).apply(
                "Planning",
                "TransitionRule",
                subGoals=[" or ".join(f"{other} is {state}" for other, state in goal) for goal in rule.goals],
                duration=float(rule.hours),
                landmarks=[rule.landmark] if rule.landmark else [],
            )
    project = Project.open(model.save(tmp_path / "model.uml"))
    expected = words(exhaustive(machines, "Top", ["S2"], seed % 2), machines)
    assert planned(project, revisits=seed % 2) == expected
    if len(expected) < 300:
        assert planned(project, revisits=seed % 2, settings=Settings(max_states=15)) == expected
