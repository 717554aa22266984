"""A consequence as a static fault tree with the same probability."""

from __future__ import annotations

from typing import Any

from mbsa.analysis import fault_tree as tree
from mbsa.pra.assessment import Assessment
from mbsa.pra.metamodel import BasicEvent
from mbsa.pra.outcome_names import OutcomeNames
from mbsa.pra.question import Choice, Span


def to_fault_tree(assessment: Assessment, name: str) -> tree.FaultTree | None:
    """None if the mission has several routes. What a standby group decides becomes computed basic events."""
    structure, likelihood = assessment.structure, assessment.likelihood
    if len(structure.routes) != 1 or structure.routes[0].upper != 1 or structure.flights.unexplored:
        return None
    question, routes = likelihood.questions(structure.tops)[0]
    hazards, segments = likelihood.hazards(), routes[0].segments
    chances = question.chances(routes, hazards)
    hours = sum(stretch.step.leg.hours for segment in segments for stretch in segment.stretches)
    used = set(structure.logic.below(structure.tops))
    sources = {likelihood.variables.of(at): node for at, node in structure.labels.items() if at in used}
    origin = structure.consequence.origin
    result = tree.FaultTree(origin=origin, name=name, mission_time=hours)
    spans = [
        f" (span {at}, to {each.stretches[-1].step.leg.name})" * (len(segments) > 1)
        for at, each in enumerate(segments, 1)
    ]
    outcomes = OutcomeNames(likelihood.variables.logic, sources, structure.study.standby, spans)
    events: dict[int, tree.Event] = {}
    for number in question.logic.below([question.top]):
        node, source = question.logic.nodes[number], sources.get(question.origins.get(number, -1))
        kind: Any = node.kind
        if isinstance(node.key, Span):
            variable, segment = node.key.variable, segments[node.key.segment]
            event = tree.BasicEvent(
                origin=variable.node.origin,
                name=variable.name + spans[node.key.segment],
                label=variable.node.text,
            )
            cause = variable.node
            if isinstance(cause, BasicEvent) and not (cause.probability or cause.on_start or cause.on_stop):
                event.law, event.rate = "exponential", float(hazards.over(variable, segment)[0]) / hours
            else:
                event.probability = float(chances[node.key][0, 0])
            events[number] = event
        elif isinstance(node.key, Choice):
            title, label = outcomes.of(question, node.key)
            chance = float(chances[node.key][0, 0])
            events[number] = tree.BasicEvent(origin=origin, name=title, label=label, probability=chance)
        elif kind == "constant":
            events[number] = tree.HouseEvent(
                origin=origin, name=f"always {node.key}".lower(), state=bool(node.key)
            )
        else:
            events[number] = gate = tree.Gate(
                origin=source.origin if source else origin,
                name=source.name if source else f"gate {number}",
                label=source.text if source else "",
                kind=kind,
                minimum=node.minimum,
            )
            for child in node.inputs:
                # Inputs are a set, so one that counts twice needs a gate of its own.
                if events[child] in gate.inputs:
                    result.events.append(
                        tree.Gate(origin=origin, name=events[child].name, inputs=[events[child]])
                    )
                gate.inputs.append(result.events[-1] if events[child] in gate.inputs else events[child])
        result.events.append(events[number])
    result.top = events[question.top]
    return result
