"""The low-pressure abort trigger of Melcher et al., with the failure modes of their Tables 5 to 8.

The paper has no figures on the crew, so those are invented.
"""

import csv
from pathlib import Path

from mbsa.modelling import ModelBuilder

ZERO, BETWEEN, FULL = "zero", "intermediate", "fullScale"
MODES = {
    "PressureSensor": [
        ("electrical short", 3.5e-6, ZERO),
        ("no output", 6.9e-6, ZERO),
        ("cracked or fractured", 3.5e-6, BETWEEN),
        ("degraded", 2.81e-5, BETWEEN),
    ],
    "SensorElectronics": [
        ("defective component", 4.29e-7, ZERO),
        ("fails during operation", 1.43e-7, BETWEEN),
        ("connection failure", 7.133e-8, ZERO),
        ("failed to operate", 7.133e-8, ZERO),
        ("high voltage", 7.133e-8, FULL),
        ("improper output", 7.133e-8, BETWEEN),
        ("inoperative", 7.133e-8, ZERO),
        ("logic fault", 7.133e-8, BETWEEN),
    ],
    "Qualification": [("software fault", 1e-5, BETWEEN)],
    "ComputerHardware": [
        ("power supply failure", 1.54e-5, ZERO),
        ("I/O board failure", 7.7e-6, BETWEEN),
        ("processor failure", 3.85e-5, BETWEEN),
        ("data bus failure", 1.54e-5, ZERO),
    ],
    "ComputerSoftware": [
        ("computational", 1.35e-6, BETWEEN),
        ("logic", 1.71e-6, BETWEEN),
        ("data I/O", 7.3e-7, BETWEEN),
        ("data handling", 1.09e-6, BETWEEN),
        ("interface", 9.8e-7, BETWEEN),
        ("data definition", 7.3e-7, BETWEEN),
        ("data base", 2.47e-6, BETWEEN),
        ("other", 9.4e-7, BETWEEN),
    ],
}
OF_TWO, OF_THREE, OF_FOUR = [0.9743, 0.0257], [0.9755, 0.0187, 0.00579], [0.9741, 0.017, 0.00589, 0.00298]
ALPHAS = {
    "PressureSensor": OF_FOUR,
    "SensorElectronics": OF_TWO,
    "Qualification": OF_FOUR,
    "ComputerHardware": OF_THREE,
    "ComputerSoftware": OF_THREE,
}
REQUIREMENTS = [
    ("AT1", "False abort, baseline", "FalsePositive", 2e-6, True),
    ("AT2", "Missed abort, baseline", "FalseNegative", 5e-5, True),
    ("AT3", "False abort with SDQ", "FalsePositive", 1e-6, False),
    ("AT4", "Missed abort with SDQ", "FalseNegative", 1e-6, False),
]


def build(folder: Path) -> None:
    m = ModelBuilder("Launcher")
    blocks = {name: m.block(name) for name in MODES}
    for name, block in blocks.items():
        for mode, rate, effect in MODES[name]:
            block.add("nestedClassifier", "Class", mode).apply(
                "Trigger", "FailureMode", rate=rate, effect=effect
            )
        group = m.add("packagedElement", "Class", f"{name} group")
        group.apply(
            "PRA", "CommonCause", members=[block], model="alpha", factors=ALPHAS[name], staggered=True
        )
        block.port("out", "out")
    sensor, electronics, qualification, hardware, software = blocks.values()
    electronics.port("in", "in")
    qualification.port("in", "in")
    hardware.port("in", "in")
    software.port("in", "in")

    branch = m.block("SensorBranch")
    branch.port("out", "out")
    branch.part("sensor", sensor, 2)
    branch.part("electronics", electronics)
    branch.connect("sensor.out", "electronics.in")
    branch.connect("electronics.out", "out")

    computer = m.block("FlightComputer")
    computer.port("readings", "in", required=2)
    computer.port("out", "out")
    computer.part("hardware", hardware)
    computer.part("software", software)
    computer.connect("readings", "hardware.in")
    computer.connect("hardware.out", "software.in")
    computer.connect("software.out", "out")

    voter = m.block("Voter")
    voter.port("votes", "in", required=2)
    launcher = m.block("AbortSystem")
    launcher.part("branch", branch, 2)
    launcher.part("qualification", qualification, 4)
    launcher.part("computer", computer, 3)
    launcher.part("voter", voter)
    launcher.connect("branch.out", "qualification.in")
    launcher.connect("qualification.out", "computer.readings")
    launcher.connect("computer.out", "voter.votes")

    voter.apply(
        "Trigger",
        "AbortTrigger",
        sensors=[sensor],
        consolidatedBy=[software],
        consolidation="average",
        direction="below",
        threshold=25.0,
        nominal=40.0,
        noise=0.75,
        crewLossInAbort=0.02,
        noiseCorrelation="correlated",
        fullScale=60.0,
        requiredSensors=2,
    )
    # The paper credits qualification with every failure of sensors and electronics.
    qualification.apply(
        "Trigger", "DataQualification", mitigates=[sensor, electronics], detectsIntermediate=True
    )
    m.add("packagedElement", "Class", "Propellant leak").apply(
        "Trigger", "AbortCondition", value=20.0, occurrence=1e-3, crewLoss=0.9, crewLossInAbort=0.1
    )

    mission = m.mission("Launch", system=launcher, time_unit="min")
    ascent = mission.phase("ascent", 10)
    mission.sequence(mission.start, ascent, mission.end)
    for identifier, name, stereotype, limit, baseline in REQUIREMENTS:
        event = "fire without cause" if stereotype == "FalsePositive" else "miss a propellant leak"
        text = f"In ascent, the trigger shall {event} with a probability of at most {limit:g}."
        requirement = m.requirement(identifier, name, text, parts=[voter], phases=[ascent])
        requirement.apply(
            "Trigger", stereotype, value=limit, figure="criteria", withoutQualification=baseline
        )
    m.save(folder / "launcher.uml")

    with (folder / "signal_modes.csv").open("w", newline="", encoding="utf-8") as table:
        rows = [(name, *mode) for name, modes in MODES.items() for mode in modes]
        header = ("block", "failure mode", "rate per hour", "signal effect")
        csv.writer(table, lineterminator="\n").writerows([header, *rows])
