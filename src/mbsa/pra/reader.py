"""System model and PRA stereotypes → risk model, by the rules in transforms/system-to-risk.md."""

from __future__ import annotations

from collections import defaultdict

from mbsa.core.diagnostics import InputError, listed
from mbsa.design.causes import causes_and_owners
from mbsa.design.project import Project
from mbsa.formats.xmi.model import Application, Element
from mbsa.pra import rules
from mbsa.pra.failure_data import FailureData, States
from mbsa.pra.graph import causes_first
from mbsa.pra.metamodel import Behavior, Consequence, Explanation, Node, RiskModel
from mbsa.pra.operation import read_cycles, read_redundancies
from mbsa.pra.places import ANY_FAILURE, STATES, Places, text_of


class RiskReader:
    """Steps 0 to 6 of Schreiner et al., for each part instance."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._diagnostics = project.diagnostics
        self.places = Places(project)
        self.risk = RiskModel(origin=project.system.origin)
        self._states: States = defaultdict(dict)
        self._violated: dict[tuple[Element, str], Explanation | None] = {}
        self._swaps = read_redundancies(project, self.places, self.risk)
        self._swap_nodes: dict[tuple[Element, str], Node] = {}
        read_cycles(project, self.places, self.risk)
        self._read_states()
        for application in self._applied("CauseExplanation"):
            self._read_cause(application)
        self._performers, self._constraints, self._violations = self._read_links()
        self.consequences = {each.base: self._consequences(each) for each in self._applied("RiskLimit")}
        self._add_events()
        self._check_unreached()
        try:
            causes_first(self.risk.nodes)
        except InputError as problem:
            self._diagnostics.extend(problem.diagnostics)

    def _applied(self, stereotype: str) -> list[Application]:
        return list(self._project.model.applications("PRA", stereotype))

    def _read_states(self) -> None:
        operating = self._applied("Operating")
        self.risk.operating.extend(
            list(dict.fromkeys(p for each in operating for p in self.places.of(each.base)))
        )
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
                key=f"{part.key} {state.id if state else ANY_FAILURE}",
                part=path,
                state=label,
            )
            self.risk.nodes.append(self._states[path][state])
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

    def _placeholder(self, application: Application) -> Explanation:
        self.risk.nodes.append(placeholder := Explanation(origin=application.location))
        return placeholder

    def _explanation(self, application: Application, part: str) -> Explanation | None:
        (elements, owners), at_least = causes_and_owners(application), application.integer("atLeast")
        if not elements:
            self._refuse(application, "the explanation has no causes", "fill in `causes`")
            return None
        if len(owners) != len(elements) or (application.refs("parts") and application.texts("paths")):
            message = f"{len(elements)} causes are paired with {len(owners)} parts"
            self._refuse(application, message, "give one entry per cause, in either `parts` or `paths`")
            return None
        causes: list[Node] = []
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
        explanation = Explanation(
            origin=application.location,
            name=text_of(application),
            key=f"{self.places.parts[part].key} {application.base.id}",
            text=text_of(application),
            causes=causes,
            minimum=at_least or len(causes),
        )
        self.risk.nodes.append(explanation)
        return explanation

    def _cause(self, application: Application, element: Element, path: str) -> Node | None:
        if element.metaclass != "Transition":
            return self._behavior(path, element)
        swaps = self._swaps[element][path]
        if not swaps:
            message = f"the transition {element.name or element.id} of {path} is no swap"
            self._refuse(application, message, "list it in `swaps` of a standby «Redundancy»")
            return None
        if (element, path) not in self._swap_nodes:
            name = f"{{{path} = {element.name}}}"
            self._swap_nodes[element, path] = Explanation(origin=element.location, name=name, causes=[*swaps])
            self.risk.nodes.append(self._swap_nodes[element, path])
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
        self.risk.nodes.extend(found)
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
        if not self._constraints[function]:
            missing(
                function, f"{function.name} has no performance constraint", "add a «PerformanceConstraint»"
            )
        performers = [
            path for each in named for path in self.places.nearest(self.places.of(each), consequence.part)
        ]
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
                        consequence.causes.append(explanation)

    def _add_events(self) -> None:
        for states in self._states.values():
            for state, behavior in states.items():
                outer = state.owner if state else None
                while outer:
                    if outer in states:
                        states[outer].causes.append(behavior)
                    outer = outer.owner
        for event, struck in FailureData(self._project, self.places, self._states).events.items():
            self.risk.nodes.append(event)
            for path, state in struck:
                if state in self._states[path]:
                    self._states[path][state].causes.append(event)
                # Failing in any way covers a part's own events, but not states that others bring about.
                if state and None in self._states[path]:
                    self._states[path][None].causes.append(event)
        for states in self._states.values():
            self._join_failures(states)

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
