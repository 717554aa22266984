"""The faults of a system: each part's own, and those that common causes split off or add."""

from __future__ import annotations

from mbsa.analysis.common_cause import shares, subsets
from mbsa.depm.metamodel import Fault
from mbsa.design.metamodel import CommonCauseGroup, Part, System


def faults_of(system: System, parts: list[Part]) -> dict[Part, list[Fault]]:
    """The faults that strike each part, its own first. A composite with no rate has none of its own."""
    faults = {part: [_own(part)] if part.failure_rate or not part.parts else [] for part in parts}
    for group in system.common_causes:
        members = tuple(group.members)
        common = []
        if group.shock_rate:
            common.append((members, _common(group, members, "shock", group.shock_rate, "")))
        if group.factors and (total := members[0].failure_rate):
            for member in members:
                faults[member][0].rate = 0.0
            for struck, share in subsets(
                members, shares(group.model, list(group.factors), len(members), group.staggered)
            ):
                if len(struck) > 1:
                    what = ", ".join(part.path for part in struck)
                    common.append((struck, _common(group, struck, what, total, members[0].rate_source)))
                fault = common[-1][1] if len(struck) > 1 else faults[struck[0]][0]
                fault.rate, fault.share = share * total, share
        for struck, fault in common:
            for member in struck:
                faults[member].append(fault)
    return faults


def _own(part: Part) -> Fault:
    fault = Fault(
        origin=part.origin,
        name=part.path,
        key=part.key,
        parts=[part.path],
        rate=part.failure_rate,
        rate_source=part.rate_source,
    )
    _recover_like(fault, part)
    return fault


def _common(group: CommonCauseGroup, struck: tuple[Part, ...], what: str, rate: float, source: str) -> Fault:
    fault = Fault(
        origin=group.origin,
        name=f"{group.name} ({what})",
        key=" ".join([group.origin.xmi_id, *(part.key for part in struck if source)]),
        parts=[part.path for part in struck],
        rate=rate,
        rate_source=source,
    )
    # A shock, or a cause whose victims recover differently, is taken to last.
    if source and len({(part.recovery_rate, part.transient, part.frequency) for part in struck}) == 1:
        _recover_like(fault, struck[0])
    return fault


def _recover_like(fault: Fault, part: Part) -> None:
    if part.transient:
        fault.transient, fault.frequency = True, part.frequency
    elif part.recovery_rate:
        fault.recovery_rate = part.recovery_rate
