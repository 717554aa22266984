"""Actions as UML activities, and states as state machines."""

from __future__ import annotations

from collections.abc import Iterator

from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.sysml2 import rules
from mbsa.formats.sysml2.features import ancestors
from mbsa.formats.sysml2.output import Output, Xml
from mbsa.formats.sysml2.structure import StructureTranslator, end_steps
from mbsa.formats.sysml2.syntax import SyntaxNode
from mbsa.formats.sysml2.values import guard_text, named, operands
from mbsa.formats.xmi.definitions import GUARD_LANGUAGE

_CALLS = ("ActionUsage", "PerformActionUsage")
_STATES = ("StateUsage", "ExhibitStateUsage")
_EDGES = ("SuccessionAsUsage", "SuccessionFlowUsage", "TransitionUsage")


def _is_step(node: SyntaxNode) -> bool:
    is_action = node.is_a("ActionUsage") and not node.is_a("FlowUsage", "TransitionUsage", "CalculationUsage")
    return is_action and not node.get("direction")


def _edges(body: SyntaxNode) -> Iterator[tuple[SyntaxNode, SyntaxNode | None, SyntaxNode | None]]:
    """Each succession or transition with its source and target. One that is not written is its neighbour."""
    written = [
        member
        for each in body.relationships
        if each.kind.endswith("Membership") and not each.declared_name
        for member in each.owned or each.ends("target")
        if member.kind == "Unresolved" or (member.is_a("Usage") and member.kind != "MetadataUsage")
    ]
    previous = None
    for at, node in enumerate(written):
        if node.kind not in _EDGES:
            previous = previous if node.is_a("Connector") else node
            continue
        inner = (each for each in node.members if each.kind == "SuccessionAsUsage")
        source, target = ([*end_steps(next(inner, node)), [], []])[:2]
        if node.kind == "SuccessionFlowUsage":
            source, target = source[:1], target[:1]
        elif node.kind == "TransitionUsage" and not source:
            source = node.referent
        following = next(iter(written[at + 1 :]), None)
        yield node, source[-1] if source else previous, target[-1] if target else following


def _transition_features(node: SyntaxNode, kind: str) -> list[SyntaxNode]:
    """The trigger, guard or effect of a transition, or the entry, do or exit action of a state."""
    return [each for each in node.members if each.membership and each.membership.get("kind") == kind]


def _effect_text(action: SyntaxNode) -> str:
    if action.kind != "AssignmentActionUsage":
        return "?"
    *target, value = operands(action)
    steps = [step for each in target for step in named(each)] + action.referent
    return f"{'.'.join(step.name for step in steps)} = {guard_text(value)}"


class Behaviours:
    def __init__(self, output: Output, structure: StructureTranslator, diagnostics: Diagnostics) -> None:
        self._output = output
        self._structure = structure
        self._diagnostics = diagnostics

    def add(self, node: SyntaxNode, parent: Xml | None) -> Xml | None:
        """Translate a declaration if it is an action or a state machine, and return what holds its members."""
        if node.id in self._output.elements:
            return None
        if node.kind == "ActionDefinition" or (node.kind in _CALLS and self.body(node) is node):
            return self._activity(node, parent)
        if node.kind == "StateDefinition" and self._states(node):
            # UML has no state machine that several blocks share, but they can inherit one.
            holder = self._output.nest(parent, "Class", node, "(owner)", name=node.name, isAbstract="true")
            self._machine(node, holder)
        elif node.kind in _STATES and node.owner in self._structure.classes:
            self._exhibit(node, self._structure.classes[node.owner])
        return None

    def body(self, node: SyntaxNode) -> SyntaxNode:
        """The nearest of an action and what it inherits from that has steps, or else the farthest."""
        line = [each for each in ancestors(node) if each.file]
        return next((each for each in line if any(map(_is_step, each.members))), line[-1])

    def activity_id(self, node: SyntaxNode) -> str:
        """That of the activity that a step calls, or that an action is."""
        body = self.body(node)
        return body.id + "(activity)" * self._is_node(body)

    def _is_node(self, node: SyntaxNode) -> bool:
        return _is_step(node) and node.owner is not None and node.owner.kind in ("ActionDefinition", *_CALLS)

    def _activity(self, node: SyntaxNode, parent: Xml | None, suffix: str = "") -> Xml:
        output = self._output
        activity = output.nest(parent, "Activity", node, suffix, name=node.name)
        for step in filter(_is_step, node.members):
            if step.kind not in _CALLS:
                output.add(activity, "node", step.kind.removesuffix("Usage"), step, name=step.name)
                continue
            element = output.add(activity, "node", "CallBehaviorAction", step, name=step.name)
            lost = [each.id for each in ancestors(step) if each.kind == "Unresolved"]
            output.set(element, behavior=lost[:1] or self.activity_id(step))
            if self.body(step) is step:
                self._activity(step, activity, "(activity)")
        for edge, source, target in _edges(node):
            ends = [self._node_id(each, node, activity) for each in (source, target)]
            output.add(
                activity,
                "edge",
                "ControlFlow",
                edge,
                "(edge)" * edge.is_a("FlowUsage"),
                name=edge.name,
                source=ends[0],
                target=ends[1],
            )
        return activity

    def _node_id(self, node: SyntaxNode | None, body: SyntaxNode, parent: Xml, feature: str = "node") -> str:
        """The library's `start` and `done` become nodes of this activity or region."""
        if node is None or node.id or node.name not in ("start", "done"):
            return node.id if node else ""
        kinds = {"node": ("InitialNode", "ActivityFinalNode"), "subvertex": ("Pseudostate", "FinalState")}
        if f"{body.id}({node.name})" not in self._output.elements:
            kind = kinds[feature][node.name == "done"]
            self._output.add(parent, feature, kind, body, f"({node.name})", name=node.name)
        return f"{body.id}({node.name})"

    def check_mission(self, node: SyntaxNode, annotated: set[SyntaxNode], heirs: list[SyntaxNode]) -> None:
        """Refuse what would otherwise be left out of the mission without a word."""
        body, add = self.body(node), self._diagnostics.add
        for other in ancestors(node):
            if other.kind == "Unresolved":
                message = f"{other.name}, from which the mission inherits, is not found"
                add(rules.UNSUPPORTED, node.location, message, "correct the name, or import it")
            elif (
                other is not body
                and other.file
                and any(_is_step(e) or e.kind in _EDGES for e in other.members)
            ):
                message = f"the mission has steps both in {body.name} and in {other.name}"
                add(rules.UNSUPPORTED, node.location, message, "keep all steps and successions in one action")
        for other in dict.fromkeys(each for heir in heirs for each in ancestors(heir) if each.file):
            changes = (
                e in annotated or e.kind in _EDGES or (_is_step(e) and not e.redefined) for e in other.members
            )
            if other not in ancestors(node) and any(changes):
                message = f"{other.name} changes the steps of the mission, which is not read"
                add(
                    rules.UNSUPPORTED, other.location, message, "keep all steps and successions in one action"
                )
        for member in body.members:
            if _transition_features(member, "guard") and member not in annotated:
                message = "the guard of this branch is not read"
                fix = 'add @Guard { condition = "lost(gps)"; }, or @Branch with a probability'
                add(rules.UNSUPPORTED, member.location, message, fix)
            elif _is_step(member) and any(each.kind == "MultiplicityRange" for each in member.members):
                message = f"the multiplicity of the step {member.name} is not read"
                add(rules.UNSUPPORTED, member.location, message, "remove it, and repeat the step or loop")

    def _states(self, node: SyntaxNode) -> list[SyntaxNode]:
        return [each for each in node.members if each.kind in _STATES]

    def _exhibit(self, node: SyntaxNode, block: Xml) -> None:
        output = self._output
        bodies = [each for each in ancestors(node) if each.file and self._states(each)]
        for each in ancestors(node) if bodies else ():
            if each.file and each not in bodies and any(e.kind in _EDGES for e in each.members):
                message = f"{each.name} adds transitions to an inherited state machine, which is not read"
                output.refuse(block, each, message, "keep all states and transitions in one place")
        if bodies[:1] == [node]:
            machine = self._machine(node, block)
            # A machine of its own would hide inherited ones, which SysML v2 keeps. The reader refuses this.
            around = [each for each in ancestors(node.owner or node) if each.file]
            siblings = [e for each in around for e in each.members if e.kind in _STATES and e is not node]
            inherited = [b for each in siblings for b in ancestors(each) if b.file and self._states(b)]
            others = [each for each in (*bodies[1:], *inherited) if each.owner is not node.owner]
            output.set(machine, extendedStateMachine=[each.id for each in others])
        elif bodies and bodies[0].kind == "StateDefinition":
            general = f"{bodies[0].id}(owner)"
            output.add(block, "generalization", "Generalization", node, "(runs)", general=general)
            if len(bodies) > 1 and bodies[0].id in output.elements:
                output.set(output.elements[bodies[0].id], extendedStateMachine=bodies[1].id)

    def _machine(self, node: SyntaxNode, block: Xml) -> Xml:
        machine = self._output.add(block, "ownedBehavior", "StateMachine", node, name=node.name)
        if node.kind == "StateDefinition":
            generals = [each.id for each in ancestors(node)[1:] if each.file and self._states(each)]
            self._output.set(machine, extendedStateMachine=generals)
        self._regions(node, machine)
        return machine

    def _regions(self, node: SyntaxNode, parent: Xml) -> None:
        output = self._output
        for body in self._states(node) if node.get("isParallel") else [node]:
            region = output.add(parent, "region", "Region", body, "(region)" * (body is node), name=body.name)
            for state in self._states(body):
                self._state(state, region)
            entries = _transition_features(body, "entry")
            for entry in entries:
                output.add(region, "subvertex", "Pseudostate", entry)
            for edge, source, target in _edges(body):
                ends = [self._node_id(each, body, region, "subvertex") for each in (source, target)]
                element = output.add(
                    region, "transition", "Transition", edge, name=edge.name, source=ends[0], target=ends[1]
                )
                self._transition(edge, element, [each for each in entries if each is source])

    def _state(self, node: SyntaxNode, region: Xml) -> None:
        state = self._output.add(region, "subvertex", "State", node, name=node.name)
        line = [each for each in ancestors(node) if each.file]
        if self._states(node):
            self._regions(node, state)
        else:
            self._output.set(state, submachine=[each.id for each in line if self._states(each)][:1])
        for kind, feature in (("entry", "entry"), ("do", "doActivity"), ("exit", "exit")):
            actions = [action for each in line for action in _transition_features(each, kind)]
            self._effect(node, state, feature, actions[:1])

    def _effect(self, node: SyntaxNode, element: Xml, feature: str, actions: list[SyntaxNode]) -> None:
        steps = [each for each in actions if each.kind != "ActionUsage" or each.supertypes] + [
            step for each in actions if each.kind == "ActionUsage" for step in each.members if _is_step(step)
        ]
        if steps:
            body = "; ".join(map(_effect_text, steps))
            self._output.add(element, feature, "OpaqueBehavior", node, f"({feature})", body=body)

    def _transition(self, node: SyntaxNode, element: Xml, entries: list[SyntaxNode]) -> None:
        guards = [guard_text(each) for each in _transition_features(node, "guard")]
        for trigger in _transition_features(node, "trigger"):
            waits = [each for each in operands(trigger) if each.kind == "TriggerInvocationExpression"]
            if waits and waits[0].get("kind") == "when":
                guards += map(guard_text, operands(waits[0]))
            else:
                payloads = [kind.name for each in trigger.members for kind in each.types]
                name = next(iter(payloads), "a time" if waits else "an event")
                self._output.add(element, "trigger", "Trigger", node, "(trigger)", name=name)
        for text in guards:
            self.guard(node, text)
        self._effect(node, element, "effect", [*entries, *_transition_features(node, "effect")])

    def guard(self, node: SyntaxNode, text: str) -> None:
        """Add a condition to a transition of a state machine, or to a succession of an action."""
        output = self._output
        if (old := output.elements.get(f"{node.id}(condition)")) is not None:
            output.set(old, body=f"({old.get('body')}) and ({text})")
            return
        transition = output.elements[node.id]
        if output.metaclass(transition) == "ControlFlow":
            output.add(
                transition,
                "guard",
                "OpaqueExpression",
                node,
                "(condition)",
                language=GUARD_LANGUAGE,
                body=text,
            )
            return
        rule = output.add(transition, "ownedRule", "Constraint", node, "(guard)")
        output.add(rule, "specification", "OpaqueExpression", node, "(condition)", body=text)
        output.set(transition, guard=output.id(rule))
