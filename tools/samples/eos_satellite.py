"""The earth observation satellite of Nejad-Hosseinian's thesis, for the binary planner.

The thesis gives no numbers, so the failure rates and the duration of a step are invented.
"""

from pathlib import Path

from mbsa.modelling import Block, Handle, ModelBuilder
from tools.charts import Chart

_SUBSYSTEMS = {
    "COMPUTER": "MEMORY PROCESSOR CLOCK1 CLOCK2",
    "COMM": "RECEIVER ANTENNA TXMITTER1 TXMITTER2",
    **dict.fromkeys(["CAMERA", "BUS", "RCS", "SOFTWARE"], ""),
}
_RATES = {"Clock": 1e-4, "Txmitter": 1e-4, "Camera": 2e-5, "Rcs": 2e-5, "Software": 5e-5}
"""Per hour; the other components have 1e-5."""
_EITHER = {"KeepTime": "CLOCK1 CLOCK2", "Transmit": "TXMITTER1 TXMITTER2"}
_ALL = {
    "Uplink": "KeepTime MEMORY PROCESSOR RECEIVER ANTENNA BUS RCS SOFTWARE",
    "CollectCrit": "MEMORY PROCESSOR CAMERA BUS RCS SOFTWARE",
    "CollectSafe": "CLOCK1",
    "Process": "KeepTime MEMORY PROCESSOR BUS SOFTWARE",
    "Downlink": "KeepTime Transmit MEMORY PROCESSOR ANTENNA BUS RCS SOFTWARE",
    "STDB": "KeepTime PROCESSOR SOFTWARE",
    "Repair": "KeepTime Transmit PROCESSOR SOFTWARE",
}
_TRANSITIONS = [
    ("STANDBY", "RECEIVE_COMMAND", "succeeds", "Uplink"),
    ("RECEIVE_COMMAND", "COLLECT_DATA", "succeeds", "CollectCrit CollectSafe"),
    ("RECEIVE_COMMAND", "FAIL", "fails", "CollectCrit"),
    ("RECEIVE_COMMAND", "SAFE_MODE", "fails", "CollectSafe"),
    ("COLLECT_DATA", "PROCESS_DATA", "succeeds", "Process"),
    ("PROCESS_DATA", "DOWNLINK_DATA", "succeeds", "Downlink"),
    ("DOWNLINK_DATA", "STANDBY", "succeeds", "STDB"),
    ("SAFE_MODE", "RECEIVE_COMMAND", "succeeds", "Repair"),
    ("SAFE_MODE", "FAIL", "fails", "Repair"),
]


def _component(model: ModelBuilder, name: str) -> Block:
    return model.block(name, failure_rate=_RATES.get(name, 1e-5))


def build(folder: Path) -> None:
    model = ModelBuilder("EosSatellite")
    satellite = model.block("Satellite")
    named: dict[str, Handle] = {}
    for subsystem, components in _SUBSYSTEMS.items():
        block = model.block(subsystem.title()) if components else _component(model, subsystem.title())
        named[subsystem] = satellite.part(subsystem, block)
        kinds = {name: name.rstrip("12").title() for name in components.split()}
        blocks = {kind: _component(model, kind) for kind in dict.fromkeys(kinds.values())}
        named |= {name: block.part(name, blocks[kind]) for name, kind in kinds.items()}
    package = model.package("Functions")
    for logic, functions in (("or", _EITHER), ("and", _ALL)):
        for name, needs in functions.items():
            named[name] = package.add("packagedElement", "Activity", name)
            named[name].apply("Reliability", "Function", logic=logic, needs=[named[n] for n in needs.split()])
    chart = Chart(satellite, dict.fromkeys(source for source, *_ in _TRANSITIONS), final=["FAIL"])
    for source, target, outcome, functions in _TRANSITIONS:
        tags = {outcome: [named[name] for name in functions.split()]}
        chart.transition(source, target).apply("Planning", "Outcome", **tags).apply(
            "Planning", "TransitionRule", duration=0.25
        )
    satellite.add("ownedComment", "Comment", body="The failure rates and the durations are invented.")
    model.save(folder / "model.uml")
