"""The amphibious car of Nannapaneni et al., "Mission-based reliability prediction in component-based systems"."""

from pathlib import Path

from mbsa.modelling import ModelBuilder

MTTF_MINUTES = {
    2500: "transmission battery receiver chassis",
    2000: "frontWheels rearWheels frontHubs rearHubs frontAxle rearAxle steering",
    1000: "frontDifferential rearDifferential motor servo cameraServo camera",
    500: "propeller emergencyBrake",
}
FUNCTIONS = {
    "turn": "receiver battery servo steering frontHubs frontWheels",
    "drive": "receiver battery motor transmission frontDifferential rearDifferential frontAxle rearAxle "
    "frontHubs rearHubs frontWheels rearWheels",
    "emergency stop": "emergencyBrake",
    "swim": "receiver battery motor transmission propeller",
    "film": "receiver battery cameraServo camera",
}
LAND = [("turn", 1), ("drive", 6), ("turn", 1), ("drive", 8), ("turn", 1), ("drive", 6), ("turn", 1)]


def build(folder: Path) -> None:
    model = ModelBuilder("Amphibious car")
    car, blocks = model.block("Car"), {}
    for minutes, names in MTTF_MINUTES.items():
        for name in names.split():
            blocks[name] = model.block(name[0].upper() + name[1:], failure_rate=60 / minutes)
            car.part(name, blocks[name])
    for name in ("motor", "servo", "camera", "emergencyBrake"):
        blocks[name].apply("Reliability", "Implication", needs=[blocks["chassis"]])
    blocks["propeller"].apply("Uncertainty", "UniformValue", of="mttf", unit="min", low=495.0, high=505.0)
    blocks["camera"].apply("Uncertainty", "UniformValue", of="mttf", unit="min", low=995.0, high=1010.0)
    strain = model.add("packagedElement", "Class", "Transmission brakes alone")
    strain.apply(
        "Reliability",
        "HealthDependency",
        part=car["transmission"],
        failed=[car["emergencyBrake"]],
        mttf=625 / 60,
    )
    strain.apply("Uncertainty", "UniformValue", of="mttf", unit="min", low=600.0, high=650.0)

    package, functions = model.package("Functions"), {}
    for name, needs in FUNCTIONS.items():
        functions[name] = package.add("packagedElement", "Activity", name).apply("Reliability", "Function")
        for need in needs.split():
            model.relate("Allocate", functions[name], car[need])
    functions["brake"] = package.add("packagedElement", "Activity", "brake")
    functions["brake"].apply(
        "Reliability", "Function", logic="or", needs=[functions["drive"], functions["emergency stop"]]
    )
    # On the activity, so that the three legs are long or short together.
    functions["drive"].apply("Uncertainty", "UniformValue", of="factor", low=0.98, high=1.02)

    mission = model.mission(system=car, time_unit="min")
    swim, *land, brake, film = (
        mission.add("node", "CallBehaviorAction", name, behavior=functions[name]).apply(
            "UDP", "UdpCallBehaviorAction", time=float(minutes)
        )
        for name, minutes in [("swim", 30), *LAND, ("brake", 1), ("film", 5)]
    )
    swim.apply("Uncertainty", "UniformValue", of="time", low=28.5, high=31.5)
    film.apply("Reliability", "PhaseFunctions", shortenable=True, minimumTime=1.0)
    choice, arrived = mission.decision("by water or land?"), mission.merge("at B")
    mission.sequence(mission.start, choice, swim, arrived, brake, film, mission.end)
    mission.sequence(choice, *land, arrived)

    for identifier, way, phase, limit in (("M1", "water", swim, 0.85), ("M2", "land", land[1], 0.8)):
        text = f"The mission by {way} shall succeed with a probability of at least {limit}."
        requirement = model.requirement(identifier, f"Mission by {way}", text, phases=[phase])
        requirement.apply("Reliability", "MissionReliability", value=limit)
    model.save(folder / "model.uml")
