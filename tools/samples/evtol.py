"""An invented lift-and-cruise aircraft of 41 parts, with three failure conditions over a life of flights."""

from pathlib import Path

from mbsa.modelling import ModelBuilder

HOVER = "take-off hover, landing hover"
PHASES = [
    ("take-off hover", 0.025, 3),
    ("transition out", 0.05, 2),
    ("cruise", 0.6, 1),
    ("transition in", 0.075, 1.5),
    ("landing hover", 0.05, 2.5),
]


def build(folder: Path) -> None:
    model = ModelBuilder("Lift-and-cruise aircraft")
    aircraft = model.block("Aircraft")
    model.aircraft(aircraft, "vtolBasic2", life_flights=20_000)

    def block(name, rate, *inputs, required=None):
        made = model.block(name, failure_rate=rate)
        for port in inputs:
            made.port(port, "in", required=required)
        made.port("out", "out")
        return made

    battery, bus = block("Battery", 2e-5), block("Bus", 1e-7, "power", required=1)
    motor, bearing = block("Motor", 2e-5, "power", "shaft"), block("Bearing", None)
    pusher, elevon = block("Pusher", 5e-5, "power"), block("Elevon", 2e-5, "power")
    computer, voter = block("Computer", 1e-4), block("Voter", 5e-10, "commands", required=1)
    air_data, radiator = block("AirData", 1e-5), block("Radiator", 3e-7, "coolant", required=1)
    bearing.apply("Reliability", "WeibullLife", shape=2.5, scale=5500.0)
    bearing.apply("Certification", "Replacement", flights=3400)
    computer.apply("Certification", "Coverage", value=0.999)

    for kind, name, count in [
        (battery, "battery", 4),
        (bus, "bus", 4),
        (motor, "motor", 8),
        (bearing, "bearing", 8),
        (pusher, "pusher", 2),
        (elevon, "elevon", 2),
        (computer, "computer", 3),
        (air_data, "airData", 3),
    ]:
        for number in range(1, count + 1):
            aircraft.part(f"{name}{number}", kind)
    aircraft.part("voter", voter)
    aircraft.part("radiator", radiator)
    pumps = [
        aircraft.part("mainPump", block("MainPump", 2e-4)),
        aircraft.part("standbyPump", block("StandbyPump", 5e-4)),
    ]
    aircraft.part(
        "monitor", model.block("Monitor", failure_rate=8e-6).apply("Certification", "Latent", flights=240)
    )
    aircraft.part(
        "parachute",
        model.block("Parachute", failure_rate=6e-6).apply("Certification", "Latent", flights=1500),
    )

    for number in range(1, 5):
        for feeding in (number, number % 4 + 1):
            aircraft.connect(f"battery{feeding}.out", f"bus{number}.power")
        aircraft.connect(
            f"bus{number}.out", f"{'pusher' if number % 2 else 'elevon'}{(number + 1) // 2}.power"
        )
    for number in range(1, 9):
        aircraft.connect(f"bus{(number - 1) % 4 + 1}.out", f"motor{number}.power")
        aircraft.connect(f"bearing{number}.out", f"motor{number}.shaft")
    for number in range(1, 4):
        aircraft.connect(f"computer{number}.out", "voter.commands")
    for pump in pumps:
        aircraft.connect(f"{pump.name}.out", "radiator.coolant")

    cause = model.add("packagedElement", "Class", "commonCause")
    cause.apply("PRA", "CommonCause", members=[air_data], factors=[0.05])
    switch = model.add("packagedElement", "Class", "switch")
    switch.apply("PRA", "Redundancy", members=pumps, kind="standby", swapFailure=2e-3)

    mission = model.mission(system=aircraft, time_unit="h")
    phases = {name: mission.phase(name, hours, load=load) for name, hours, load in PHASES}
    mission.sequence(mission.start, *phases.values(), mission.end)
    for stopped in (motor, bearing):
        stopped.apply("Certification", "Resting", phases=[phases["cruise"]])
    pusher.apply("Certification", "Resting", phases=[phases[name] for name in HOVER.split(", ")])

    model.term("lift lost", " or ".join(f"lost(motor{at}) and lost(motor{at % 8 + 1})" for at in range(1, 9)))
    model.term("wing lost", "all(lost(Pusher)) or all(lost(Elevon)) or count(lost(AirData)) >= 2")
    model.term("control lost", "lost(voter) or any(Computer is uncovered) and failed(monitor)")
    model.term("cooling lost", "lost(radiator)")
    model.failure_condition(
        "FC1",
        "Loss of the aircraft",
        "catastrophic",
        '"control lost"',
        f'{HOVER}: "lift lost"',
        "take-off hover: count(failed(Battery)) >= 2",
        'cruise: "wing lost" and failed(parachute)',
        'landing hover: "cooling lost" and any(failed(Battery))',
    )
    model.failure_condition(
        "FC2",
        "Forced landing",
        "hazardous",
        f"{HOVER}: count(lost(Motor)) >= 2",
        'transition out, cruise, transition in: "wing lost"',
    )
    model.failure_condition(
        "FC3",
        "Reduced margins",
        "major",
        '"cooling lost" or count(failed(Computer)) >= 2',
        f"{HOVER}: any(lost(Motor)) and failed(monitor)",
    )
    model.save(folder / "model.uml")
