"""The de-orbit case of Schreiner et al., and a model for each of its equations. The numbers are samples."""

from pathlib import Path

from mbsa.modelling import ModelBuilder

MISSION_HOURS = 26280


class Spacecraft:
    """A system block with one function, one constraint on it, and the state that violates that."""

    def __init__(self, name):
        self.model = model = ModelBuilder(name)
        self.system = model.block("Spacecraft")
        self._regions = {}
        self.lost = self.state(self.system, "Unable to de-orbit")
        self.function = model.add("packagedElement", "Activity", "De-orbit")
        self.function.apply("PRA", "Function", performedBy=[self.system])
        self.constraint = self.function.add("ownedRule", "Constraint", "Can de-orbit")
        self.constraint.apply("PRA", "PerformanceConstraint")
        self.note("The spacecraft fails to conduct the de-orbit manoeuvre").apply(
            "PRA", "ViolationExplanation", constraint=self.constraint, causes=[self.lost]
        )

    def region(self, block):
        if block not in self._regions:
            machine = block.add("ownedBehavior", "StateMachine", "Health")
            self._regions[block] = machine.add("region", "Region", "Modes")
        return self._regions[block]

    def state(self, block, name, **data):
        state = self.region(block).add("subvertex", "State", name)
        return state.apply("PRA", "FailureState", **data) if data else state

    def unit(self, name, failure, rate=0.0, **data):
        """A block with an operating state and a failure state."""
        block = self.model.block(name, failure_rate=rate) if rate else self.model.block(name)
        self.state(block, "Operating").apply("PRA", "Operating")
        return block, self.state(block, failure, **data)

    def note(self, text):
        return self.model.add("packagedElement", "Class", text)

    def cause(self, text, causes, effect=None, **tags):
        self.note(text).apply("PRA", "CauseExplanation", effect=effect or self.lost, causes=causes, **tags)

    def mission(self, **hours):
        mission = self.model.mission("Mission", time_unit="h", system=self.system)
        phases = [mission.phase(name, time=time) for name, time in hours.items()]
        mission.sequence(mission.start, *phases, mission.end)
        return phases

    def require(self, identifier, name, limit, phases=(), **tags):
        text = f"The probability of being unable to de-orbit shall be at most {limit:g}."
        requirement = self.model.requirement(identifier, name, text, phases=list(phases))
        return requirement.apply("PRA", "RiskLimit", value=limit, functions=[self.function], **tags)


def add_star_tracker(craft):
    block, blind = craft.unit("StellarReferenceUnit", "No star positions", 2e-6)
    craft.system.part("SRU", block)
    craft.cause("The SRU gives no star positions", [blind])


def add_computer(craft):
    computer, dead = craft.unit("Rad750", "Failed for good", 1e-6, share=0.2)
    upset = craft.state(computer, "Recoverable fault", share=0.8)
    memory, short = craft.unit("NonVolatileMemory", "Electrical short", 5e-7, share=0.3)
    unreadable = craft.state(memory, "Inaccessible", share=0.7)
    craft.system.part("RAD750", computer)
    craft.system.part("NVM", memory)
    craft.cause("The computer fails for good", [dead])
    craft.cause("The computer has a fault and cannot reboot from the NVM", [upset, unreadable])
    craft.cause("The NVM has an electrical short", [short])


def add_hot_pair(craft, block_name, name, failure, rate, effect=None):
    block, failed = craft.unit(block_name, failure, rate)
    pair = [craft.system.part(f"{name} 1{side}", block) for side in "AB"]
    craft.note(f"{block_name}s").apply("PRA", "Redundancy", members=pair, kind="active")
    craft.cause(f"{name}s 1A and 1B both fail", [failed], effect, parts=pair)
    return pair


def add_thermostats(craft, effect=None):
    pair = add_hot_pair(craft, "Thermostat", "Thermostat", "Stuck open", 5e-6, effect)
    why = "The thermostats come from one lot and share a mount"
    craft.note("SharedMount").apply("PRA", "CommonCause", members=pair, shockRate=5e-7, explanation=why)


def add_inertial_units(craft):
    block, failed = craft.unit("InertialUnit", "No measurements", 1e-5)
    first, second = (craft.system.part(f"IMU {side}", block) for side in "AB")
    controller = craft.model.block("FaultProtection")
    protection = craft.system.part("Fault protection", controller)
    on_a, on_b = (craft.state(controller, f"Using IMU {side}") for side in "AB")
    stays = craft.region(controller).add("transition", "Transition", "Swap fails", source=on_a, target=on_a)
    swaps = craft.region(controller).add("transition", "Transition", "Swaps to B", source=on_a, target=on_b)
    craft.note("ColdSpare").apply(
        "PRA", "Redundancy", members=[first, second], kind="standby", swapFailure=0.01, swaps=[stays, swaps]
    )
    craft.cause("IMU A fails and the swap to IMU B fails", [failed, stays], parts=[first, protection])
    craft.cause(
        "IMU A fails, the swap succeeds, and IMU B fails",
        [failed, swaps, failed],
        parts=[first, protection, second],
    )


def add_valves(craft):
    block, stuck = craft.unit("LatchValve", "Stuck closed", probability=1e-3)
    pair = [craft.system.part(f"Latch valve {side}", block) for side in "AB"]
    craft.cause("No fuel reaches the thrusters through either latch valve", [stuck], parts=pair)


def add_cycled_heater(craft):
    block, failed = craft.unit("Heater", "Failed", 1e-5, share=1.0, onStart=5e-5, onStop=2e-5)
    heater = craft.system.part("Tank heater", block)
    craft.note("HeaterCycle").apply("PRA", "OperatingCycle", parts=[heater], cycles=1000, onTime=2.0)
    craft.cause("The propellant freezes or overheats", [failed])


def spacecraft():
    craft = Spacecraft("SpacecraftPra")
    add_star_tracker(craft)
    add_computer(craft)
    cold = craft.state(craft.system, "Battery too cold")
    craft.cause("The battery cannot power the manoeuvre", [cold])
    add_hot_pair(craft, "BatteryHeater", "Heater", "No heat", 5e-6, cold)
    add_thermostats(craft, cold)
    add_inertial_units(craft)
    add_valves(craft)
    commissioning, _, _ = craft.mission(Commissioning=2160, Science=24096, Disposal=24)
    craft.require("R1", "End-of-mission manoeuvre", 0.15)
    craft.require("R2", "Early disposal", 0.01, [commissioning])
    return craft.model


def build(folder: Path) -> None:
    spacecraft().save(folder / "spacecraft.uml")
    for number, add in enumerate(
        [add_star_tracker, add_cycled_heater, add_thermostats, add_inertial_units], 1
    ):
        craft = Spacecraft(f"Equation{number}")
        add(craft)
        craft.require("R1", f"Equation {number}", 0.1, missionTime=MISSION_HOURS)
        craft.model.save(folder / f"equation{number}.uml")
