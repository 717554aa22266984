"""Models of any size on the delivery mission."""

from pathlib import Path

from mbsa.modelling import Block, Handle, ModelBuilder


def _unit(model: ModelBuilder, name: str, rate: float, required: int | None = None, **more: float) -> Block:
    block = model.block(name, failure_rate=rate, **more)
    block.port("in", "in", required=required)
    block.port("out", "out")
    return block


def _delivery(model: ModelBuilder, vehicle: Block) -> list[Handle]:
    gps, mission = vehicle["gps"], model.mission(system=vehicle)
    phases = [
        mission.phase(name, time, load=load)
        for name, time, load in [
            ("takeoff", 60, 1.5),
            ("fly", 1, 0.5),
            ("search", 1, 1),
            ("landing", 60, 1.5),
        ]
    ]
    takeoff, fly, search, landing = phases
    flown, searched = mission.decision("flown"), mission.decision("searched")
    mission.sequence(mission.start, takeoff, fly, flown, search, searched, landing, mission.end)
    mission.flow(flown, fly, 0.99)
    mission.flow(flown, landing, guard=gps)
    mission.flow(searched, search, 0.99, guard=gps, condition="ok")
    mission.flow(searched, search, 0.999, guard=gps)
    return phases


def _behind_gps(name: str) -> tuple[ModelBuilder, Block]:
    model = ModelBuilder(name)
    vehicle = model.block("Vehicle")
    vehicle.part("gps", _unit(model, "Gps", 1e-2))
    return model, vehicle


def series_rate(number: int) -> float:
    return 1e-6 * (1 + number % 97)


def series(path: Path, parts: int, requirements: int) -> Path:
    model, vehicle = _behind_gps("Series")
    names = ["gps", *(f"p{number}" for number in range(1, parts))]
    for number in range(1, parts):
        vehicle.part(names[number], _unit(model, f"P{number}", series_rate(number)))
        vehicle.connect(f"{names[number - 1]}.out", f"{names[number]}.in")
    phases = _delivery(model, vehicle)
    for number in range(requirements):
        metric, limit = [("probability", 0.5), ("number_of_failures", 1), ("downtime", 100), ("mttf", 10)][
            number % 4
        ]
        model.requirement(
            f"R{number + 1}",
            parts=[vehicle[names[-1 - number * parts // requirements]]],
            phases=phases[3:] if number % 3 == 1 else [],
            metric=metric,
            limit=limit,
        )
    return model.save(path)


def stage_rates(stage: int) -> tuple[list[float], float]:
    """Of three channels and their voter."""
    return [0.05 * (1 + channel) * (1 + stage / 997) for channel in range(3)], 1e-6 * (1 + stage % 7)


def voted_stages(
    path: Path, stages: int, metric: str = "probability", limit: float = 0.5, recovering: bool = False
) -> Path:
    """Each stage is three unlike channels and a 2-of-3 voter."""
    model, vehicle = _behind_gps("Voted")
    before = "gps"
    for stage in range(stages):
        channels, voter = stage_rates(stage)
        vehicle.part(f"v{stage}", _unit(model, f"V{stage}", voter, required=2))
        for number, rate in enumerate(channels):
            more = {"recovery_rate": 300.0 + stage + number} if recovering else {}
            vehicle.part(f"c{stage}_{number}", _unit(model, f"C{stage}_{number}", rate, **more))
            vehicle.connect(f"{before}.out", f"c{stage}_{number}.in")
            vehicle.connect(f"c{stage}_{number}.out", f"v{stage}.in")
        before = f"v{stage}"
    _delivery(model, vehicle)
    model.requirement("R1", parts=[vehicle[before]], metric=metric, limit=limit)
    return model.save(path)


def fast_sensors(path: Path, seconds: float) -> Path:
    """Three recovering sensors at 400 Hz behind a voter, under all four metrics."""
    model = ModelBuilder("Fast")
    vehicle = model.block("Vehicle")
    vehicle.part("sensor", _unit(model, "Sensor", 1e-4, recovery_rate=2, frequency=400), 3)
    voter = vehicle.part("voter", _unit(model, "Voter", 1e-8, required=2))
    vehicle.connect("sensor.out", "voter.in")
    mission = model.mission(system=vehicle)
    mission.sequence(mission.start, mission.phase("run", seconds), mission.end)
    for metric, limit in [("probability", 0.5), ("number_of_failures", 10), ("downtime", 1e7), ("mttf", 1e6)]:
        model.requirement(metric, parts=[voter], metric=metric, limit=limit)
    return model.save(path)
