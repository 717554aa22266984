"""PRA stereotypes → the causal graph, by the rules in transforms/explanations-to-logic.md."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from mbsa.analysis.metamodel import EVERY_STATE, FailureEvent, LogicNode
from mbsa.core.diagnostics import Diagnostics, InputError, listed
from mbsa.design.causes import causes_and_owners
from mbsa.design.places import STATES, Places, text_of
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.readers.failure_modes import States
from mbsa.readers.operation import Redundancy
from mbsa.readers.pra import rules
from mbsa.readers.pra.backups import Backups
from mbsa.readers.pra.graph import (
    Behavior,
    CausalNode,
    Consequence,
    JointCause,
    LostPerformer,
    OwnFailure,
    SwapOutcome,
    causes_first,
)
from mbsa.readers.pra.structure import ExplainedLogic
from mbsa.readers.standby import Seat

if TYPE_CHECKING:
    from mbsa.readers.shared import SharedModel


class Explanations:
    """Steps 0 to 6 of Schreiner et al., for each part instance."""

    def __init__(
        self, project: Project, places: Places, redundancies: Iterable[Redundancy], findings: Diagnostics
    ) -> None:
        self._project, self._diagnostics, self.places = project, findings, places
        outcomes = [
            SwapOutcome(origin=group.origin, name=swap.name, text=group.text, swap=swap)
            for group in redundancies
            for swap in group.swaps
        ]
        self.nodes: list[CausalNode] = [*outcomes]
        self._states: dict[str, dict[Element | None, Behavior]] = defaultdict(dict)
        self._violated: dict[tuple[Element, str], JointCause | None] = {}
        self._swaps: dict[tuple[Element | None, str], list[SwapOutcome]] = defaultdict(list)
        for outcome in outcomes:
            for controller in outcome.swap.controllers:
                self._swaps[outcome.swap.transition, controller].append(outcome)
        self._swap_nodes: dict[tuple[Element, str], CausalNode] = {}
        self.operating = {path for each in self._applied("Operating") for path in places.of(each.base)}
        """The parts that have an «Operating» state."""
        self._read_states()
        for application in self._applied("CauseExplanation"):
            self._read_cause(application)
        self._performers, self._constraints, self._violations = self._read_links()
        self.consequences = {each.base: self._consequences(each) for each in self._applied("RiskLimit")}
        self._check_unreached()

    def named_states(self) -> dict[str, States]:
        for states in self._states.values():
            for state, behavior in states.items():
                outer = state.owner if state else None
                while outer:
                    if outer in states:
                        states[outer].causes.append(behavior)
                    outer = outer.owner
        return {path: {x: bool(each.causes) for x, each in own.items()} for path, own in self._states.items()}

    def connect(self, shared: SharedModel) -> dict[Seat, list[LogicNode]]:
        """Put the parts' failures under their behaviours. Returns what the explanations say of standby members."""
        self._add_events(shared)
        try:
            order = causes_first(self.nodes)
        except InputError as problem:
            self._diagnostics.extend(problem.diagnostics)
            order = []
        self.backups = Backups(order, shared.standby)
        losses = ExplainedLogic(
            shared, self.backups, [x for own in self.backups.losses.values() for x in own]
        )
        return {
            seat: [losses.gate_of(losses.node(x)) for x in own] for seat, own in self.backups.losses.items()
        }

    def _applied(self, stereotype: str) -> list[Application]:
        return list(self._project.model.applications("PRA", stereotype))

    def _read_states(self) -> None:
        for application in self._applied("FailureState"):
            for path in self.places.of(application.base):
                self._behavior(path, application.base)
            if not self.places.of(application.base):
                message = f"{application.base.name} is a state of no part of the system"
                fix = "let a block that is in use own its state machine"
                self._diagnostics.add(rules.UNUSED, application.location, message, fix)

    def _behavior(self, path: str, element: Element | None) -> Behavior:
        state = element if element and element.metaclass in STATES else None
        if state not in self._states[path]:
            part, label = self.places.parts[path], state.name if state else "failed"
            self._states[path][state] = Behavior(
                origin=state.location if state else part.origin,
                name=f"{{{path} = {label}}}",
                part=path,
                state=state.id if state else "",
            )
            self.nodes.append(self._states[path][state])
        return self._states[path][state]

    def _refuse(self, application: Application, message: str, fix: str) -> None:
        self._diagnostics.add(rules.EXPLANATION, application.location, message, fix)

    def _instances(
        self, application: Application, element: Element, part: Element | str | None
    ) -> tuple[str, ...]:
        """Those that show the behaviour, narrowed to what is in `part`."""
        found = self.places.of(element)
        if not found or element.application("PRA", "Operating"):
            fix = "name a failure state of a block that is in use, a swap, a block or a part"
            self._refuse(application, f"{element.name} is no failure of any part of the system", fix)
            return ()
        if not part:
            return found
        outer = set(self.places.named(part) if isinstance(part, str) else self.places.of(part))
        narrowed = outer.intersection(found) or {
            p for p in found if not outer.isdisjoint(self.places.lineage[p])
        }
        if not narrowed:
            message = f"{element.name} is no behaviour of {part if isinstance(part, str) else part.name}"
            self._refuse(application, message, f"name one of {listed(found)}")
        return tuple(path for path in found if path in narrowed)

    def _read_cause(self, application: Application) -> None:
        effect, part, path = (
            application.ref("effect"),
            application.ref("effectPart"),
            application.text("effectPath"),
        )
        if effect is None or effect.metaclass == "Transition" or (part and path):
            fix = "set `effect` to a state, block or part, and at most one of `effectPart` and `effectPath`"
            self._refuse(application, "the explanation has no proper effect", fix)
            return
        for instance in self._instances(application, effect, part or path):
            # Even a broken explanation makes its effect no basic event, whose missing data would be an echo.
            explanation = self._explanation(application, instance) or self._placeholder(application)
            self._behavior(instance, effect).causes.append(explanation)

    def _placeholder(self, application: Application) -> JointCause:
        self.nodes.append(placeholder := JointCause(origin=application.location))
        return placeholder

    def _explanation(self, application: Application, part: str) -> JointCause | None:
        (elements, owners), at_least = causes_and_owners(application), application.integer("atLeast")
        if not elements:
            self._refuse(application, "the explanation has no causes", "fill in `causes`")
            return None
        if len(owners) != len(elements) or (application.refs("parts") and application.texts("paths")):
            message = f"{len(elements)} causes are paired with {len(owners)} parts"
            self._refuse(application, message, "give one entry per cause, in either `parts` or `paths`")
            return None
        causes: list[CausalNode] = []
        for element, owner in zip(elements, owners, strict=True):
            instances = self.places.nearest(self._instances(application, element, owner), part)
            if len(instances) > 1 and not at_least:
                fix = "name each in `parts` or `paths`, or set `atLeast` (1 for any of them)"
                self._refuse(application, f"{element.name} could be that of {listed(instances)}", fix)
            found = [self._cause(application, element, path) for path in instances]
            if not found or None in found:
                return None
            causes += filter(None, found)
        if len(set(causes)) < len(causes) or not 0 <= at_least <= len(causes):
            names = listed([each.name for each in causes])
            message = f"the explanation needs {at_least or 'all'} of {names}"
            self._refuse(application, message, "name each cause once, and keep `atLeast` within their number")
            return None
        explanation = JointCause(
            origin=application.location,
            name=text_of(application),
            text=text_of(application),
            causes=causes,
            minimum=at_least or len(causes),
        )
        self.nodes.append(explanation)
        return explanation

    def _cause(self, application: Application, element: Element, path: str) -> CausalNode | None:
        if element.metaclass != "Transition":
            return self._behavior(path, element)
        swaps = self._swaps[element, path]
        if not swaps:
            message = f"the transition {element.name or element.id} of {path} is no swap"
            self._refuse(application, message, "list it in `swaps` of a standby «Redundancy»")
            return None
        if (element, path) not in self._swap_nodes:
            name = f"{{{path} = {element.name}}}"
            self._swap_nodes[element, path] = JointCause(origin=element.location, name=name, causes=[*swaps])
            self.nodes.append(self._swap_nodes[element, path])
        return self._swap_nodes[element, path]

    def _read_links(
        self,
    ) -> tuple[dict[Element, list[Element]], dict[Element, list[Element]], dict[Element, list[Application]]]:
        performers = {each.base: each.refs("performedBy") for each in self._applied("Function")}
        for link in (each.base for each in self._project.model.applications("SysML", "Allocate")):
            for function in performers.keys() & link.refs("client"):
                performers[function] = performers[function] + link.refs("supplier")
                for target in link.dangling("supplier"):
                    message = f"{function.name} is allocated to {target}, which is not found"
                    self._diagnostics.add(rules.TRACE, link.location, message, "reconnect or delete the link")
        constraints, violations = defaultdict(list), defaultdict(list)
        for application in self._applied("PerformanceConstraint"):
            base, named = application.base, application.refs("functions")
            near = [
                each for each in (base.owner, *base.refs("constrainedElement")) if each and each in performers
            ]
            for function in dict.fromkeys([*named, *near]):
                constraints[function].append(base)
            if not (named or near) or not performers.keys() >= set(named):
                message = f"{base.name} characterises something that is no «Function», or nothing"
                self._diagnostics.add(
                    rules.TRACE, base.location, message, "name its functions in `functions`"
                )
        for application in self._applied("ViolationExplanation"):
            constraint = application.ref("constraint")
            if constraint and constraint.application("PRA", "PerformanceConstraint"):
                violations[constraint].append(application)
            else:
                self._refuse(
                    application, "the explanation names no «PerformanceConstraint»", "set `constraint`"
                )
        return performers, constraints, violations

    def _consequences(self, limit: Application) -> list[Consequence]:
        project, element = self._project, limit.base
        requirement = project.requirement(element)
        satisfiers = project.related(element, "Satisfy")
        linked = [
            each for each in (*satisfiers, *project.related(element, "Refine")) if each in self._performers
        ]
        functions = list(dict.fromkeys([*limit.refs("functions"), *linked]))
        if not functions:
            fix = "name a «Function» in `functions`, or let one satisfy the requirement"
            self._diagnostics.add(
                rules.TRACE, element.location, f"{requirement.id} specifies no function", fix
            )
        for each in satisfiers:
            if each not in self._performers and not self.places.of(each):
                message = f"{each.name} satisfies {requirement.id} but is neither a part nor a «Function»"
                self._diagnostics.add(rules.TRACE, element.location, message, "name a part that is in use")
        found = []
        for path in [part.path for part in requirement.parts] or [self.places.root]:
            name = f"{requirement.id} {requirement.name}".strip()
            consequence = Consequence(
                origin=element.location, name=name, requirement=requirement.id, part=path
            )
            for function in functions:
                self._elaborate(consequence, function)
            found.append(consequence)
        self.nodes.extend(found)
        return found

    def _elaborate(self, consequence: Consequence, function: Element) -> None:
        def missing(where: Element, message: str, fix: str) -> None:
            self._diagnostics.add(rules.TRACE, where.location, message, fix)

        if function not in self._performers:
            missing(
                function, f"{function.name} is named by {consequence.requirement}", "apply «Function» to it"
            )
            return
        named = self._performers[function] or [function.owner or function]
        if not all(map(self.places.of, named)):
            missing(function, f"a performer of {function.name} is missing or not in use", "set `performedBy`")
        performers = [
            path for each in named for path in self.places.nearest(self.places.of(each), consequence.part)
        ]
        for path in () if self._constraints[function] else dict.fromkeys(performers):
            text = f"{function.name} is lost with {path}"
            consequence.causes.append(
                LostPerformer(origin=function.location, name=text, text=text, part=path)
            )
        consequence.functions.append(function.name)
        consequence.performers.extend(
            [path for path in dict.fromkeys(performers) if path not in consequence.performers]
        )
        for constraint in self._constraints[function]:
            consequence.constraints.append(constraint.name)
            if not self._violations[constraint]:
                missing(
                    constraint,
                    f"nothing explains how {constraint.name} is violated",
                    "add a «ViolationExplanation»",
                )
            for violation in self._violations[constraint]:
                for path in performers:
                    if (violation.base, path) not in self._violated:
                        self._violated[violation.base, path] = self._explanation(violation, path)
                    if explanation := self._violated[violation.base, path]:
                        consequence.causes += [explanation] * (explanation not in consequence.causes)

    def _add_events(self, shared: SharedModel) -> None:
        failures: dict[FailureEvent, OwnFailure] = {}
        for path, events in shared.data.of.items():
            for event in (each for each in events if each.can_occur or each in shared.standby.composed):
                if event not in failures:
                    failures[event] = self._failure(shared, event)
                # Failing in any way covers a part's own events, but not states that others bring about.
                for state, behavior in self._states.get(path, {}).items():
                    if state is None or event.state in (state.id, EVERY_STATE):
                        behavior.causes.append(failures[event])
        self.nodes += failures.values()
        self.names = {event.key: each.name for event, each in failures.items()}
        """What the scenarios call each event, by its key."""
        for states in self._states.values():
            self._join_failures(states)

    def _failure(self, shared: SharedModel, event: FailureEvent) -> OwnFailure:
        is_rest = not event.state and any(
            each.state for each in shared.data.of[event.parts[0]] if each.fault == event.fault
        )
        label = event.mode or ("failed otherwise" if is_rest else "failed")
        name = " AND ".join(f"{{{path} = {label}}}" for path in event.parts)
        name += f" from {event.common_cause}" if event.common_cause else ""
        gate = shared.standby.composed.get(event, event)
        return OwnFailure(origin=event.origin, name=name, text=event.text, event=event, gate=gate)

    def _join_failures(self, states: dict[Element | None, Behavior]) -> None:
        """A part has failed in any state marked as a failure, whatever brought it there."""
        for state, behavior in states.items():
            if state and None in states and state.application("PRA", "FailureState") and behavior.causes:
                states[None].causes.append(behavior)

    def _check_unreached(self) -> None:
        reached = {violation for violation, _ in self._violated}
        for application in (each for found in self._violations.values() for each in found):
            if application.base not in reached and self.consequences:
                message = f"the violation '{text_of(application)}' leads to no requirement with a «RiskLimit»"
                self._diagnostics.add(rules.UNUSED, application.location, message, "name its function in one")
