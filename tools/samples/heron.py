"""Heron, an invented lift-and-cruise cargo aircraft at real size, with invented rates."""

from pathlib import Path

from mbsa.modelling import ModelBuilder

LIFT_PACKS = [(1, 2), (3, 4), (1, 3), (2, 4)]
SUPPLIES = {1: ("dcdcA", "lvBattery"), 2: ("dcdcB", "lvBattery"), 3: ("dcdcA", "dcdcB")}
HOVER = "hover take-off, transition out, transition in, hover landing"
WING = "transition out, cruise 1, cruise 2, diversion, transition in"


def block(model, name, rate=None, *, needs=(), one_of=(), **more):
    made = model.block(name, failure_rate=rate, **more)
    for port in (*needs, *one_of):
        made.port(port, "in", required=1 if port in one_of else None)
    made.port("out", "out")
    return made.apply("Certification", "RateSource", source="Invented for this example") if rate else made


def wire(owner, *links):
    """Each link is `source > target.port`."""
    for source, target in (link.split(" > ") for link in links):
        owner.connect(source if source in ("hvA", "hvB", "canA", "canB") else f"{source}.out", target)


def pack_block(model):
    pack = block(model, "Pack")
    pack.part("cells", cells := block(model, "CellString", 2e-5))
    pack.part("bms", block(model, "BmsChannel", 1e-5), 2)
    pack.part("fuse", block(model, "Fuse", 1e-6, needs=["hv"]))
    pack.part("shunt", block(model, "Shunt", 5e-7, needs=["hv"]))
    pack.part("contactor", block(model, "Contactor", 3e-6, needs=["hv"], one_of=["bms"]))
    wire(
        pack,
        "cells > fuse.hv",
        "fuse > shunt.hv",
        "shunt > contactor.hv",
        "bms > contactor.bms",
        "contactor > out",
    )
    return pack, cells


def drive_blocks(model):
    """The lift unit and the pusher unit, which are built of the same parts."""
    parts = {
        "oring": block(model, "OrIng", 5e-7, one_of=["hv"]),
        "rxA": (transceiver := block(model, "CanTransceiver", 1e-6, needs=["can"])),
        "rxB": transceiver,
        "esc": block(model, "Esc", 3e-5, needs=["hv", "angle"], one_of=["command"]),
        "resolver": block(model, "Resolver", 3e-6),
        "bearing": block(model, "Bearing", 5e-6),
        "motor": block(model, "Motor", 1e-5, needs=["drive", "shaft"]),
        "prop": block(model, "Propeller", 2e-6, needs=["shaft"]),
    }
    units = [block(model, name, needs=["hvA", "hvB", "canA", "canB"]) for name in ("LiftUnit", "PusherUnit")]
    for unit in units:
        for name, kind in parts.items():
            unit.part(name, kind, 2 if name == "bearing" else 1)
        wire(unit, "hvA > oring.hv", "hvB > oring.hv", "canA > rxA.can", "canB > rxB.can", "oring > esc.hv")
        wire(unit, "rxA > esc.command", "rxB > esc.command", "resolver > esc.angle", "esc > motor.drive")
        wire(unit, "bearing > motor.shaft", "motor > prop.shaft", "prop > out")
    return units


def parachute_block(model):
    chute = block(model, "Parachute").apply("Certification", "Latent", hours=10.0)
    chute.part("battery", block(model, "FtsBattery", 1e-5))
    chute.part("ctl", block(model, "FtsController", 1e-5, needs=["power"]))
    chute.part("pyro", block(model, "Pyro", 2e-6, needs=["fire"]))
    chute.part("canopy", block(model, "Canopy", 1e-6, needs=["eject"]))
    wire(chute, "battery > ctl.power", "ctl > pyro.fire", "pyro > canopy.eject", "canopy > out")
    return chute


def add_power(model, vehicle):
    pack, cells = pack_block(model)
    for number in range(1, 5):
        vehicle.part(f"pack{number}", pack)
    converter = block(model, "DcDc", 2e-5, one_of=["hv"])
    for name, packs in {"dcdcA": (1, 3), "dcdcB": (2, 4)}.items():
        vehicle.part(name, converter)
        wire(vehicle, *(f"pack{each} > {name}.hv" for each in packs))
    vehicle.part("lvBattery", block(model, "LvBattery", 3e-5))
    common_cause(model, "CellLot", cells, 0.002)


def powered(vehicle, name, kind, lane):
    vehicle.part(name, kind)
    wire(vehicle, *(f"{supply} > {name}.power" for supply in SUPPLIES[lane]))


def add_flight_control(model, vehicle):
    rates = {"imu": ("Imu", 4e-5), "air": ("AirData", 5e-5), "psu": ("FccPsu", 1e-5)}
    kinds = {name: block(model, *data, one_of=["power"]) for name, data in rates.items()}
    computer = block(model, "FlightComputer", 5e-5, needs=["power"]).apply(
        "Certification", "Coverage", value=0.999
    )
    computer.port("imu", "in", required=2)
    bus = block(model, "CanBus", 5e-6, one_of=["commands"])
    for lane in SUPPLIES:
        for name, kind in kinds.items():
            powered(vehicle, f"{name}{lane}", kind, lane)
    for name in ("busA", "busB"):
        vehicle.part(name, bus)
    for lane in SUPPLIES:
        vehicle.part(name := f"fcc{lane}", computer)
        wire(vehicle, f"psu{lane} > {name}.power", *(f"imu{each} > {name}.imu" for each in SUPPLIES))
        wire(vehicle, f"{name} > busA.commands", f"{name} > busB.commands")
    common_cause(model, "ImuVibration", kinds["imu"], 0.002)
    common_cause(model, "PitotIcing", kinds["air"], 0.01)
    common_cause(model, "FccCommonMode", computer, 0.001)


def add_navigation(model, vehicle):
    antenna = block(model, "Antenna", 2e-6)
    signal, link = (
        block(model, "GnssSignal", 0.01, recovery_rate=120),
        block(model, "RadioLink", 0.05, recovery_rate=360),
    )
    receiver = block(model, "GnssReceiver", 3e-5, needs=["signal"], one_of=["power"])
    radio = block(model, "C2Radio", 5e-5, needs=["signal"], one_of=["power"])
    for lane in (1, 2):
        for name, kind in {"ant": antenna, "signal": signal, "link": link}.items():
            vehicle.part(f"{name}{lane}", kind)
        powered(vehicle, f"gnss{lane}", receiver, lane)
        powered(vehicle, f"radio{lane}", radio, lane)
        wire(vehicle, *(f"{each}{lane} > gnss{lane}.signal" for each in ("ant", "signal")))
        wire(vehicle, f"link{lane} > radio{lane}.signal")
    common_cause(model, "Jamming", signal, 0.3)


def add_actuators(model, vehicle):
    lift, pusher = drive_blocks(model)
    drives = {f"lift{at + 1}": (lift, LIFT_PACKS[at % 4]) for at in range(8)}
    for name, (kind, (one, other)) in (
        drives | {"pushL": (pusher, (1, 4)), "pushR": (pusher, (2, 3))}
    ).items():
        vehicle.part(name, kind)
        wire(
            vehicle,
            f"pack{one} > {name}.hvA",
            f"pack{other} > {name}.hvB",
            f"busA > {name}.canA",
            f"busB > {name}.canB",
        )
    servo = block(model, "Servo", 4e-5, one_of=["power", "command"])
    for surface in ("aileron", "elevator", "rudder"):
        for lane, side in enumerate("LR", 1):
            powered(vehicle, name := surface + side, servo, lane)
            wire(vehicle, f"busA > {name}.command", f"busB > {name}.command")
    common_cause(model, "EscFirmware", lift["esc"], 0.001)


def common_cause(model, name, members, beta):
    model.add("packagedElement", "Class", name).apply("PRA", "CommonCause", members=[members], factors=[beta])


def add_mission(model, vehicle):
    mission = model.mission(system=vehicle, time_unit="min")
    out = [mission.phase("hover take-off", 2, load=3), mission.phase("transition out", 1, load=2)]
    cruise, onward, diversion = (
        mission.phase("cruise 1", 27),
        mission.phase("cruise 2", 27),
        mission.phase("diversion", 10),
    )
    back = [mission.phase("transition in", 1, load=2), mission.phase("hover landing", 2, load=3)]
    decision, merge = mission.decision("go on?"), mission.merge()
    mission.sequence(mission.start, *out, cruise, decision, onward, merge, *back, mission.end)
    mission.flow(decision, diversion, guard='"navigation lost" or any(lost(PusherUnit)) or any(lost(Pack))')
    mission.flow(diversion, merge)


def add_conditions(model):
    neighbours = " or ".join(f"lost(lift{at}) and lost(lift{at % 8 + 1})" for at in range(1, 9))
    surfaces = " or ".join(f"lost({each}L) and lost({each}R)" for each in ("aileron", "elevator", "rudder"))
    model.term("lift lost", f"count(lost(LiftUnit)) >= 3 or {neighbours}")
    model.term("wing lost", f"{surfaces} or count(lost(AirData)) >= 2 or all(lost(PusherUnit))")
    model.term("systems lost", "count(lost(Pack)) >= 3 or any(FlightComputer is uncovered)")
    model.term("navigation lost", "all(lost(GnssReceiver))")
    control = ['"systems lost"', f'{HOVER}: "lift lost"', f'{WING}: "wing lost"']
    model.failure_condition(
        "CAT1", "Uncontrolled crash", "catastrophic", *(f"{x} and lost(chute)" for x in control)
    )
    model.no_single_failure("CAT2", "No single failure is catastrophic")
    model.failure_condition("HAZ1", "Loss of control", "hazardous", *control, budget=1e-6)
    model.failure_condition("HAZ2", "Loss of lift on landing", "hazardous", 'hover landing: "lift lost"')
    model.failure_condition(
        "SORA1", "Fly-away", "hazardous", '"navigation lost" and all(lost(C2Radio))', budget=1e-4
    )
    model.failure_condition("MIN1", "Loss of navigation", "minor", '"navigation lost"', budget=1e-2)


def build(folder: Path) -> None:
    model = ModelBuilder("Heron")
    vehicle = model.block("Vehicle")
    model.aircraft(vehicle, "vtolEnhanced", life_flights=20_000)
    for add in (add_power, add_flight_control, add_navigation, add_actuators):
        add(model, vehicle)
    vehicle.part("chute", parachute_block(model))
    add_mission(model, vehicle)
    add_conditions(model)
    model.save(folder / "model.uml")
