"""State machines for samples and tests."""

from collections.abc import Iterable

from mbsa.modelling import Handle


class Chart:
    """One region of a block's state machine. It starts in the first of `states`."""

    def __init__(self, block: Handle, states: Iterable[str], final: Iterable[str] = ()) -> None:
        self.machine = block.add("ownedBehavior", "StateMachine", f"{block.name}States")
        block.set(classifierBehavior=self.machine)
        self.region = self.machine.add("region", "Region", "Main")
        self._names: set[str] = set()
        start = self.region.add("subvertex", "Pseudostate", "Start")
        self.states = {name: self.region.add("subvertex", "State", name) for name in states}
        self.states |= {name: self.region.add("subvertex", "FinalState", name) for name in final}
        self.region.add("transition", "Transition", source=start, target=next(iter(self.states.values())))

    def transition(
        self, source: str, target: str, name: str = "", guard: str = "", effect: str = ""
    ) -> Handle:
        ends = {"source": self.states[source], "target": self.states[target]}
        if name and name in self._names:  # Eclipse warns of two transitions with one name in a region.
            name += (
                f" from {source}"
                if f"{name} from {source}" not in self._names
                else f" from {source} to {target}"
            )
        self._names.add(name)
        transition = self.region.add("transition", "Transition", name, **ends)
        if guard:
            rule = transition.add("ownedRule", "Constraint")
            rule.add("specification", "OpaqueExpression", language="mbsa", body=guard)
            transition.set(guard=rule)
        if effect:
            transition.add("effect", "OpaqueBehavior", language="mbsa", body=effect)
        return transition

    def choices(self, *names: str) -> None:
        self.states |= {
            name: self.region.add("subvertex", "Pseudostate", name, kind="choice") for name in names
        }

    def ends(self, *names: str) -> list[Handle]:
        """New states with «EndState»."""
        self.states |= {name: self.region.add("subvertex", "State", name) for name in names}
        return [self.states[name].apply("Dynamics", "EndState") for name in names]

    def event(
        self, source: str, target: str, name: str, kind: str, guard: str = "", effect: str = "", **tags
    ):
        """A transition with a stereotype of the Dynamics profile."""
        return self.transition(source, target, name, guard, effect).apply("Dynamics", kind, **tags)


def variable(block: Handle, name: str, **tags) -> Handle:
    return block.add("ownedAttribute", "Property", name).apply("Dynamics", "Variable", **tags)
