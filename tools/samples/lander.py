"""A lander for the multi-state planner, with every kind of transition rule. All its numbers are invented."""

from pathlib import Path

from mbsa.modelling import Block, Handle, ModelBuilder
from tools.charts import Chart

_RATES = {"Drift": 2e-2, "Stop": 1e-2, "Hang": 1e-4, "Clog": 1e-2, "Drain": 1.0, "Run flat": 1e-2}


def _rule(transition: Handle, **tags: object) -> Handle:
    return transition.apply("Planning", "TransitionRule", **tags)


def _computer(model: ModelBuilder, chances: dict[str, Handle]) -> Block:
    clock, processor, computer = map(model.block, ("Clock", "Processor", "Computer"))
    computer.part("clock", clock)
    computer.part("processor", processor)
    chart = Chart(clock, ["Ticking", "Drifting", "Stopped"])
    chances["Drift"] = chart.transition("Ticking", "Drifting", "Drift")
    _rule(chart.transition("Drifting", "Ticking", "Resynchronise"), duration=0.25)
    chances["Stop"] = chart.transition("Drifting", "Stopped", "Stop")
    chances["Hang"] = Chart(processor, ["Running", "Hung"]).transition("Running", "Hung", "Hang")
    chart = Chart(computer, ["Working", "Degraded", "Failed"])
    _rule(chart.transition("Working", "Degraded", "Degrade"), subGoals=["clock is Drifting"])
    _rule(chart.transition("Degraded", "Working", "Restart"), subGoals=["clock is Ticking"])
    _rule(chart.transition("Working", "Failed", "Fail"), subGoals=["clock is Stopped or processor is Hung"])
    return computer


def _propulsion(model: ModelBuilder, chances: dict[str, Handle]) -> Block:
    valve, propulsion = map(model.block, ("Valve", "Propulsion"))
    propulsion.part("valve", valve)
    chart = Chart(valve, ["Closed", "Open", "Clogged"])
    chart.transition("Closed", "Open", "Open")
    chart.transition("Open", "Closed", "Close")
    chances["Clog"] = chart.transition("Open", "Clogged", "Clog")
    _rule(chart.transition("Clogged", "Open", "Flush"), duration=1.0)
    chart = Chart(propulsion, ["Off", "Burning", "Weak"])
    _rule(chart.transition("Off", "Burning", "Ignite"), subGoals=["valve is Open"])
    _rule(chart.transition("Burning", "Off", "Shut down"), subGoals=["valve is Closed"])
    _rule(chart.transition("Burning", "Weak", "Lose thrust"), subGoals=["valve is Clogged"])
    _rule(chart.transition("Weak", "Burning", "Regain thrust"), subGoals=["valve is Open"])
    return propulsion


def _reasoning(model: ModelBuilder, abandon: Handle) -> None:
    package = model.package("Reasoning")

    def add(name: str, stereotype: str, **tags: object) -> Handle:
        return package.add("packagedElement", "Class", name).apply("Planning", stereotype, **tags)

    def gate(name: str, kind: str, *inputs: Handle, state: str | None = None) -> Handle:
        return add(name, "QualitativeGate", kind=kind, inputs=inputs, state=state)

    charge = add("Charge", "Quantity", part="battery", states=["Empty", "Low", "Full"], zero="Empty")
    thrust = add("Thrust", "Quantity", part="propulsion", states=["Off", "Weak", "Burning"], zero="Off")
    health = add("Health", "Quantity", part="computer", states=["Failed", "Degraded", "Working"])
    flat = gate("No charge", "equal", gate("Supply", "sign", charge), state="zero")
    full = gate("Full thrust", "greater", thrust, state="Weak")
    gate("Thrust without power", "and", flat, full).apply("Planning", "AbsorptionPoint")
    gate("Computer trouble", "less", health, state="Working").apply("Planning", "Filter")
    add("Landing abandoned", "Occurred", transitions=[abandon]).apply("Planning", "Filter")


def build(folder: Path, with_rates: bool = True) -> None:
    """Without rates, the durations alone tell the time."""
    model, chances = ModelBuilder("Lander"), dict[str, Handle]()
    lander, battery = model.block("Lander"), model.block("Battery")
    lander.part("computer", _computer(model, chances))
    lander.part("propulsion", _propulsion(model, chances))
    lander.part("battery", battery)
    chart = Chart(battery, ["Full", "Low", "Empty"])
    chances["Drain"] = chart.transition("Full", "Low", "Drain")
    chances["Run flat"] = chart.transition("Low", "Empty", "Run flat")

    chart = Chart(lander, ["Orbit", "Descent", "Hover"], final=["Landed", "Crashed"])
    deorbit = chart.transition("Orbit", "Descent", "Deorbit")
    _rule(deorbit, subGoals=["propulsion is Burning"], duration=0.5, levelControl="2")
    land = chart.transition("Descent", "Landed", "Touch down", guard="time <= 2 and battery is not Empty")
    _rule(land, subGoals=["propulsion is Off"])
    hold = chart.transition("Descent", "Hover", "Hold", guard="not landmark(Recovered)")
    _rule(hold, subGoals=["computer is Degraded or propulsion is Weak"], importance=[3.0], duration=1.0)
    _rule(
        chart.transition("Hover", "Descent", "Resume"),
        subGoals=["computer is Working and propulsion is Burning", "battery in (Low, Empty)"],
        importance=[1.0, 2.0],
        landmarks=["Recovered"],
    )
    abandon = chart.transition(
        "Descent", "Crashed", "Run out of fuel", guard="landmark(Recovered) and time > 2"
    )
    lose = chart.transition("Descent", "Crashed", "Lose control")
    _rule(lose, subGoals=["computer is Failed"], importance=[5.0])
    _rule(chart.transition("Hover", "Crashed", "Lose power"), subGoals=["battery is Empty"])
    _reasoning(model, abandon)
    if with_rates:
        for name, rate in _RATES.items():
            chances[name].apply("Dynamics", "Exponential", rate=rate)
        text = "The lander crashes in under 1 of 100 landings. This limit and all rates are invented."
        model.requirement("R1", "Safe landing", text).apply(
            "Dynamics", "EndStateProbability", value=1e-2, endStates=[chart.states["Crashed"]], time=10.0
        )
    model.save(folder / "model.uml")
