"""The mission activity."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise
from typing import Literal

from mbsa.formats.xmi.definitions import GUARD_LANGUAGE
from mbsa.modelling.handles import Handle
from mbsa.modelling.structure import Block


class Mission(Handle):
    _package: Handle

    @cached_property
    def start(self) -> Handle:
        return self.add("node", "InitialNode", "start")

    @cached_property
    def end(self) -> Handle:
        return self.add("node", "ActivityFinalNode", "end")

    def phase(
        self, name: str, time: float = 1.0, *, load: float = 1.0, configuration: Block | None = None
    ) -> Handle:
        if configuration is None:
            behavior = self._package.add("packagedElement", "Activity", name)
        else:  # An operation's method belongs in its block.
            behavior = configuration.add("ownedBehavior", "Activity", name)
            behavior.set(
                specification=configuration.add("ownedOperation", "Operation", name, method=behavior)
            )
        phase = self.add("node", "CallBehaviorAction", name, behavior=behavior)
        return phase.apply("UDP", "UdpCallBehaviorAction", load=float(load), time=float(time))

    def decision(self, name: str = "") -> Handle:
        return self.add("node", "DecisionNode", name)

    def merge(self, name: str = "") -> Handle:
        """UML waits for all flows into an action, so alternatives should meet in one of these first."""
        return self.add("node", "MergeNode", name)

    def flow(
        self,
        source: Handle,
        target: Handle,
        probability: float | None = None,
        *,
        guard: Handle | str | None = None,
        condition: Literal["ok", "error"] = "error",
    ) -> Handle:
        """Plain, unless it has a probability or a guard, which is a part or logic such as "lost(gps)"."""
        flow = self.add("edge", "ControlFlow", source=source, target=target)
        if isinstance(guard, str):
            logic = guard if condition == "error" else f"not ({guard})"
            flow.add("guard", "OpaqueExpression", language=GUARD_LANGUAGE, body=logic)
            guard = None
        if probability is not None or guard:
            chance = None if probability is None else float(probability)
            flow.apply(
                "UDP",
                "UdpControlFlow",
                probability=chance,
                causativeElement=guard,
                condition=condition if guard else None,
            )
        return flow

    def sequence(self, *nodes: Handle) -> None:
        """Plain flows from each node to the next."""
        for source, target in pairwise(nodes):
            self.flow(source, target)
