"""The wheel brakes of SAE ARP4761, Appendix L, in a reduced form: latent failures and a short time at risk.

The rates follow the Software Engineering Institute's AADL model of that example, where it has them.
"""

from pathlib import Path

from mbsa.modelling import ModelBuilder


def build(folder: Path) -> None:
    model = ModelBuilder("Wheel brakes")
    aircraft = model.block("Aircraft")
    model.aircraft(aircraft, "part25", life_flights=20_000)

    def block(name, rate, *, needs=(), one_of=()):
        made = model.block(name[0].upper() + name[1:], failure_rate=rate)
        for port in (*needs, *one_of):
            made.port(port, "in", required=1 if port in one_of else None)
        made.port("out", "out")
        return made

    def part(name, rate, **ports):
        aircraft.part(name, made := block(name, rate, **ports))
        return made

    pump, power, channel = (
        block("pump", 2.5e-5),
        block("power", 1.35e-5),
        block("channel", 6.6e-6, needs=["power"]),
    )
    for name in ("greenPump", "bluePump"):
        aircraft.part(name, pump)
    for lane in (1, 2):
        aircraft.part(f"power{lane}", power)
        aircraft.part(f"channel{lane}", channel)
        aircraft.connect(f"power{lane}.out", f"channel{lane}.power")
    part("switchStuck", 1e-6, needs=["lane"]).apply("Certification", "Latent", flights=2950)
    part("falseTrip", 3.6e-6, one_of=["lanes"])
    part("normalComponents", 6.6e-6, needs=["pressure", "command"])
    part("selectorStuck", 1e-6, needs=["pressure"]).apply("Certification", "Latent", flights=1000)
    part("wheels", None, one_of=["braking"]).apply(
        "Certification", "NeverFails", reason="Outside this analysis."
    )
    part("badCommand", 1e-6)
    part("monitorStuck", 2e-7).apply("Certification", "Latent")
    for source, target in [
        ("channel1", "falseTrip.lanes"),
        ("channel2", "switchStuck.lane"),
        ("switchStuck", "falseTrip.lanes"),
        ("falseTrip", "normalComponents.command"),
        ("greenPump", "normalComponents.pressure"),
        ("bluePump", "selectorStuck.pressure"),
        ("normalComponents", "wheels.braking"),
        ("selectorStuck", "wheels.braking"),
    ]:
        aircraft.connect(f"{source}.out", target)

    mission = model.mission(system=aircraft, time_unit="s")
    times = {"up to V1": 360, "V1 to lift-off": 15, "flight and landing": 5 * 3600 - 375}
    mission.sequence(mission.start, *(mission.phase(*each) for each in times.items()), mission.end)
    model.failure_condition(
        "FC1", "Loss of all wheel braking", "hazardous", "flight and landing: lost(wheels)"
    )
    model.failure_condition(
        "FC2",
        "Braking after V1",
        "catastrophic",
        "V1 to lift-off: fails(badCommand) and failed(monitorStuck)",
        latency_limit=1e-3,
        residual_risk_limit=1e-5,
    )
    model.save(folder / "model.uml")
