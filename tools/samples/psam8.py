"""The PSAM8 benchmark (Nejad-Hosseinian, appendix B): five ion thruster assemblies over seven phases."""

from pathlib import Path

from mbsa.modelling import Block, ModelBuilder
from tools.charts import Chart, variable

HOURS = (5520, 336, 9043.2, 26280, 26858.5, 500, 9501.5)
THRUST = (
    "phase in (Phase1, Phase3, Phase7)"
    " or phase is Phase4 and phase_time < 13140 or phase is Phase5 and phase_time < 25001"
)


def model(common_cause: bool = True, leaking_valves: str = "none") -> ModelBuilder:
    """`leaking_valves` is none, open or all."""
    m = ModelBuilder("Psam8")
    system = m.block("IonPropulsion")
    system.part("assembly", _assembly(m, common_cause, leaking_valves), count=5)
    for name in ("Tank", "Lines"):
        system.part(name.lower(), _leaking(m.block(name, failure_rate=1e-6)))

    variable(system, "needed")
    chart = Chart(system, ["Coast", "Thrust"])
    chart.ends("TooFewAssemblies")
    chart.transition("Coast", "Thrust", "thrust begins", THRUST, "needed = 2 if phase is Phase1 else 3")
    chart.transition("Thrust", "Coast", "thrust ends", f"not ({THRUST})", "needed = 0")
    chart.transition("Thrust", "TooFewAssemblies", "thrust is lost", "count(assembly is not Lost) < needed")

    mission = m.mission(system=system, time_unit="h")
    phases = [mission.phase(f"Phase{number}", hours) for number, hours in enumerate(HOURS, 1)]
    mission.sequence(mission.start, *phases, mission.end)
    text = "Propulsion shall last {} with a probability of at least {}."
    early = m.requirement("R1", "Through phase 4", text.format("through phase 4", 0.9), phases=[phases[3]])
    early.apply("Dynamics", "Survival", value=0.9)
    m.requirement("R2", "Whole mission", text.format("the mission", 0.7)).apply(
        "Dynamics", "Survival", value=0.7
    )
    return m


def _leaking(block: Block) -> Block:
    chart = Chart(block, ["Tight"])
    chart.ends(f"{block.name}Leak")
    chart.event("Tight", f"{block.name}Leak", "leaks", "Failure")
    return block


def _assembly(m: ModelBuilder, common_cause: bool, leaking_valves: str) -> Block:
    assembly = m.block("ThrusterAssembly")
    engine = m.block("Engine", failure_rate=2e-5)
    valve = m.block("Valve", failure_rate=None if leaking_valves == "none" else 5e-5)
    assembly.part("ppu", m.block("Ppu", failure_rate=1e-6))
    chart = Chart(assembly, ["IdleA", "RunningA", "IdleB", "RunningB", "Lost"])
    chart.ends("ValveStuckOpen", *["AllPpusLost"] * common_cause, *["ValveLeak"] * (leaking_valves == "open"))
    if leaking_valves == "all":
        _leaking(valve)

    # Choice: the demand's failure, its probability and where it leads, and what follows on success.
    stuck = "valve fails to close", 3e-4, "ValveStuckOpen"
    ppu_stop, switch = ("PPU fails to shut down", 1e-5, "Lost"), ("PPU fails to switch", 2e-6, "Lost")
    demands = {
        "LeaveA": (*ppu_stop, "Switch"),
        "Switch": (*switch, "StartB"),
        "StopWithoutA": (*ppu_stop, "SwitchIdle"),
        "SwitchIdle": (*switch, "IdleB"),
    }
    for side, lost, lost_at_stop in (("A", "LeaveA", "StopWithoutA"), ("B", "Lost", "Lost")):
        demands |= {
            f"Start{side}": ("PPU fails to start", 1e-4, "Lost", f"Open{side}"),
            f"Open{side}": (f"valve {side} fails to open", 3e-4, lost, f"Ignite{side}"),
            f"Ignite{side}": (f"engine {side} fails to start", 3e-5, f"Isolate{side}", f"Running{side}"),
            f"Isolate{side}": (*stuck, lost),
            f"Close{side}": (*stuck, f"StopEngine{side}"),
            f"StopEngine{side}": (f"engine {side} fails to shut down", 3e-6, lost_at_stop, f"StopPpu{side}"),
            f"StopPpu{side}": (*ppu_stop, f"Idle{side}"),
        }
    chart.choices(*demands)
    for choice, (name, probability, failure, success) in demands.items():
        chart.event(choice, failure, name, "Demand", probability=probability)
        chart.transition(choice, success, guard="else")

    for side in "AB":
        assembly.part(f"engine{side}", engine)
        assembly.part(f"valve{side}", valve)
        running = f"Running{side}"
        chart.transition(
            f"Idle{side}", f"Start{side}", "start", "count(assembly in (RunningA, RunningB)) < needed"
        )
        chart.transition(running, f"Close{side}", "stop", "needed == 0")
        # IsolateB closes the open valve and gives the assembly up.
        modes = [
            (
                f"Isolate{side}",
                f"engine {side} fails",
                f"engine{side}",
                0.92 if common_cause and side == "A" else 1,
            ),
            ("IsolateB", "PPU fails", "ppu", 0.99 if common_cause else 1),
            *[("IsolateB", "both engines fail", "engineA", 0.08)] * (common_cause and side == "A"),
            *[("AllPpusLost", "all PPUs fail", "ppu", 0.01)] * common_cause,
            *[("ValveLeak", "valve leaks", f"valve{side}", 1)] * (leaking_valves == "open"),
        ]
        for target, name, part, share in modes:
            chart.event(running, target, name, "Failure", part=part, share=float(share))
    return assembly


def build(folder: Path) -> None:
    model().save(folder / "model.uml")
