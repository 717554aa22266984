"""The holdup tank of Aldemir, and of Marseguerra and Zio: two pumps and a valve keep a level in its band."""

from pathlib import Path

from mbsa.modelling import ModelBuilder
from tools.charts import Chart, variable


def model(scale: float = 1.0) -> ModelBuilder:
    """`scale` multiplies all failure rates."""
    m = ModelBuilder("HoldupTank")
    tank = m.block("Tank")
    unit = m.block("Unit")
    health = Chart(unit, ["Working", "StuckOn", "StuckOff"])
    health.event("Working", "StuckOn", "sticks on", "Failure", share=0.5)
    health.event("Working", "StuckOff", "sticks off", "Failure", share=0.5)

    flows = []
    # Until a set point is first reached, pump 1 runs and the valve is open.
    for name, life, flow, commanded in (
        ("pump1", 219, 0.6, "is not Draining"),
        ("pump2", 175, 0.6, "is Filling"),
        ("valve", 320, -0.6, "is not Filling"),
    ):
        block = m.block(name.title(), failure_rate=scale / life).specialise(unit)
        variable(block, "flow", initial=flow)
        tank.part(name, block)
        flows.append(f"{name}.flow * ({name} is StuckOn or {name} is Working and controller {commanded})")
    variable(tank, "level", rate=" + ".join(flows))

    controller = m.block("Controller")
    tank.part("controller", controller)
    law = Chart(controller, ["Steady", "Filling", "Draining"])
    for source in ("Steady", "Draining"):
        law.transition(source, "Filling", "low", guard="level <= -1")
    for source in ("Steady", "Filling"):
        law.transition(source, "Draining", "high", guard="level >= 1")

    chart = Chart(tank, ["InUse"])
    dry_out, overflow = chart.ends("DryOut", "Overflow")
    chart.transition("InUse", "DryOut", "runs dry", guard="level <= -3")
    chart.transition("InUse", "Overflow", "overflows", guard="level >= 3")

    for identifier, name, state, limit in (
        ("R1", "Dry-out", dry_out, 0.15 if scale == 1 else 20 * scale**3),
        ("R2", "Overflow", overflow, 0.5 if scale == 1 else 20 * scale**2),
    ):
        text = f"{name} within 1000 h shall have a probability of at most {limit:g}."
        m.requirement(identifier, name, text, parts=[tank]).apply(
            "Dynamics", "EndStateProbability", value=float(f"{limit:g}"), endStates=[state], time=1000.0
        )
    return m


def build(folder: Path) -> None:
    model().save(folder / "model.uml")
    model(1e-4).save(folder / "rare.uml")
