"""A delivery hexacopter. Every rate is illustrative: of a plausible size, but from no data sheet."""

from pathlib import Path

from mbsa.modelling import Block, Handle, ModelBuilder


def _unit(model: ModelBuilder, name: str, rate: float | None, *inputs: str, **more: float) -> Block:
    block = model.block(name, failure_rate=rate, **more)
    for port in inputs:
        port_name, _, required = port.partition(":")
        block.port(port_name, "in", required=int(required) if required else None)
    block.port("out", "out")
    return block


def _wire(block: Block, *links: str) -> None:
    for link in links:
        block.connect(*link.split(" > "))


def _common_cause(model: ModelBuilder, name: str, member: Handle, /, **tags: object) -> None:
    model.add("packagedElement", "Class", name).apply("PRA", "CommonCause", members=[member], **tags)


def _power_bus(model: ModelBuilder) -> Block:
    bus, battery = _unit(model, "PowerBus", None), _unit(model, "Battery", 8e-5)
    bus.part("battery", battery)
    bus.part("management", _unit(model, "BatteryManagement", 2e-5, "in"))
    bus.part("contactor", _unit(model, "Contactor", 5e-6, "in"))
    bus.part("distribution", _unit(model, "Distribution", 1e-6, "in"))
    _wire(bus, "battery.out > management.in", "management.out > contactor.in")
    _wire(bus, "contactor.out > distribution.in", "distribution.out > out")
    _common_cause(model, "Same cell lot", battery, factors=[0.02])
    return bus


def _navigation(model: ModelBuilder) -> Block:
    gps, receiver = _unit(model, "Gps", None, "power"), _unit(model, "GpsReceiver", 3e-4, "signal", "power")
    gps.part("antenna", _unit(model, "GpsAntenna", 2e-5))
    gps.part("receiver", receiver)
    _wire(gps, "antenna.out > receiver.signal", "power > receiver.power", "receiver.out > out")
    imu, navigation = _unit(model, "Imu", 2e-4, "power"), _unit(model, "Navigation", None, "power")
    navigation.part("imu", imu, 3)
    navigation.part("gps", gps, 2)
    navigation.part("barometer", _unit(model, "Barometer", 5e-5, "power"), 2)
    navigation.part("magnetometer", _unit(model, "Magnetometer", 6e-5, "power"), 2)
    navigation.part("attitude", _unit(model, "AttitudeFilter", 1e-6, "inertial:2"))
    navigation.part("position", _unit(model, "PositionFilter", 1e-6, "fix:1", "height:1", "heading:1"))
    navigation.port("fix", "out")
    _wire(navigation, *(f"power > {sensor}.power" for sensor in ("imu", "gps", "barometer", "magnetometer")))
    _wire(
        navigation, "imu.out > attitude.inertial", "gps.out > position.fix", "barometer.out > position.height"
    )
    _wire(navigation, "magnetometer.out > position.heading", "attitude.out > out", "position.out > fix")
    _common_cause(model, "Shared vibration", imu, model="alpha", factors=[0.97, 0.02, 0.01])
    _common_cause(model, "Jamming", receiver, shockRate=1e-4)
    return navigation


def _flight_computer(model: ModelBuilder) -> Block:
    computer = _unit(model, "FlightComputer", None, "attitude", "power")
    processor = _unit(model, "Processor", 4e-5, "attitude", "power", "code")
    computer.part("memory", _unit(model, "Memory", 1e-5))
    computer.part("processor", processor)
    _wire(computer, "attitude > processor.attitude", "power > processor.power")
    _wire(computer, "memory.out > processor.code", "processor.out > out")
    _common_cause(model, "Same software", processor, factors=[0.1])
    return computer


def _rotor(model: ModelBuilder) -> Block:
    rotor = _unit(model, "Rotor", None, "power:1", "command")
    controller = _unit(model, "SpeedController", 1.5e-4, "power", "command")
    rotor.part("controller", controller)
    rotor.part("motor", _unit(model, "Motor", 1e-4, "in"))
    rotor.part("propeller", _unit(model, "Propeller", 5e-5, "in"))
    _wire(rotor, "power > controller.power", "command > controller.command", "controller.out > motor.in")
    _wire(rotor, "motor.out > propeller.in", "propeller.out > out")
    _common_cause(model, "Water ingress", controller, factors=[0.01])
    return rotor


def _payload(model: ModelBuilder) -> Block:
    payload = _unit(model, "Payload", None, "power")
    payload.part("gimbal", _unit(model, "Gimbal", 2e-4, "power"))
    payload.part("camera", _unit(model, "Camera", 2e-2, "mount", recovery_rate=360))
    payload.part("winch", _unit(model, "Winch", 1e-3, "power", "image"))
    _wire(payload, "power > gimbal.power", "power > winch.power", "gimbal.out > camera.mount")
    _wire(payload, "camera.out > winch.image", "winch.out > out")
    return payload


def _vehicle(model: ModelBuilder) -> Block:
    vehicle = model.block("Hexacopter")
    vehicle.part("bus", _power_bus(model), 2)
    vehicle.part("regulator", _unit(model, "Regulator", 1e-5, "in:1"), 2)
    vehicle.part("avionicsRail", _unit(model, "AvionicsRail", 2e-7, "in:1"))
    vehicle.part("navigation", _navigation(model))
    vehicle.part("computer", _flight_computer(model), 2)
    vehicle.part("selector", _unit(model, "CommandSelector", 1e-6, "in:1"))
    vehicle.part("rotor", _rotor(model), 6)
    vehicle.part("airframe", _unit(model, "Airframe", 1e-6, "thrust:5"))
    vehicle.part("radio", _unit(model, "Radio", 0.5, "power", recovery_rate=720), 2)
    vehicle.part("link", _unit(model, "CommandLink", 1e-5, "in:1"))
    vehicle.part("payload", _payload(model))
    vehicle.part("parachute", _unit(model, "Parachute", 1e-4))
    _wire(vehicle, "bus.out > regulator.in", "regulator.out > avionicsRail.in", "bus.out > rotor.power")
    _wire(
        vehicle,
        *(f"avionicsRail.out > {user}.power" for user in ("navigation", "computer", "radio", "payload")),
    )
    _wire(
        vehicle,
        "navigation.out > computer.attitude",
        "computer.out > selector.in",
        "selector.out > rotor.command",
    )
    _wire(vehicle, "rotor.out > airframe.thrust", "radio.out > link.in")
    return vehicle


def build(folder: Path) -> None:
    model = ModelBuilder("Hexacopter delivery")
    model.add("ownedComment", "Comment", body="All failure rates are illustrative. Do not fly on them.")
    vehicle = _vehicle(model)
    stowed = vehicle.configuration("PayloadStowed", {"payload": 0})
    working = vehicle.configuration("PayloadWorking", {"payload": 1})

    mission = model.mission("Delivery", system=vehicle)
    takeoff = mission.phase("takeoff", 45, load=2, configuration=stowed)
    cruise = mission.phase("cruise out", 30, load=1, configuration=stowed)
    deliver = mission.phase("deliver", 90, load=1.5, configuration=working)
    back = mission.phase("cruise back", 540, load=0.8, configuration=stowed)
    abort = mission.phase("abort to safe site", 120, load=1.2, configuration=stowed)
    landing = mission.phase("landing", 60, load=2, configuration=stowed)
    again, aborting, descending = (
        mission.merge("next leg"),
        mission.merge("aborting"),
        mission.merge("descending"),
    )
    power, position = mission.decision("both buses up?"), mission.decision("position known?")
    mission.sequence(
        mission.start,
        takeoff,
        again,
        cruise,
        power,
        position,
        deliver,
        back,
        descending,
        landing,
        mission.end,
    )
    mission.flow(power, aborting, guard=vehicle["bus"])
    mission.flow(position, aborting, guard=vehicle["navigation.position"])
    mission.flow(position, again, 0.95)
    mission.sequence(aborting, abort, descending)

    requirements = [
        ("Loss of the vehicle", "airframe", "probability", 2e-5, None, "before"),
        ("Loss during takeoff", "airframe", "probability", 1e-6, takeoff, "during"),
        ("Loss over the customer", "airframe", "probability", 1e-5, deliver, "during"),
        ("Flight time to a loss", "airframe", "mttf", 2e6, None, "before"),
        ("Loss of attitude", "navigation.attitude", "probability", 1e-5, None, "before"),
        ("Loss of position on the way out", "navigation.position", "probability", 5e-5, deliver, "before"),
        ("Loss of avionics power", "avionicsRail", "probability", 2e-6, None, "before"),
        ("Loss of any one rotor", "rotor", "probability", 2e-4, landing, "before"),
        ("Link dropouts", "link", "number_of_failures", 1e-3, None, "before"),
        ("Link downtime on the way back", "link", "downtime", 5e-3, back, "during"),
        ("Interrupted delivery", "payload", "probability", 2e-3, deliver, "during"),
        ("Parachute unavailable", "parachute", "probability", 1e-4, None, "before"),
    ]
    for number, (name, part, metric, limit, phase, scope) in enumerate(requirements, start=1):
        bound = "at least" if metric == "mttf" else "at most"
        model.requirement(
            f"H{number}",
            name,
            f"{name}: the {metric.replace('_', ' ')} shall be {bound} {limit:g}.",
            parts=[vehicle[part]],
            phases=[phase] if phase else [],
            metric=metric,
            limit=limit,
            scope=scope,
            step_range="0:300:3600" if number == 12 else None,
        )
    model.save(folder / "model.uml")
