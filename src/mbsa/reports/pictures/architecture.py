"""Parts and flows, coloured by their share of a requirement's risk."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from mbsa.core.graphs import closure
from mbsa.core.task import Cause
from mbsa.design.metamodel import Part, System
from mbsa.design.wiring import walk
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Frame, Graph
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import isolated

_MOST_BOXES, _MOST_ARROWS = 28, 90
_WORTH_OPENING = 0.1
Alike = list[Part]
"""The instances of one part property."""


def architecture_picture(system: System, causes: Sequence[Cause] = ()) -> Picture:
    assert system.root
    view = _View(system.root, causes)
    owner = {port: part for part in view.parts for port in part.ports}
    # Ports of opened composites are not drawn, so a flow is followed through them.
    onward: dict[object, list[object]] = {}
    for flow in system.flows:
        assert flow.source and flow.target
        source = view.box_of.get(owner[flow.source]) or (flow.source, flow.from_boundary)
        target = view.box_of.get(owner[flow.target]) or (flow.target, not flow.to_boundary)
        onward.setdefault(source, []).append(target)
    arrows = [
        Arrow(box, end)
        for box in view.boxes
        for end in closure(onward.get(box, ()), lambda at: () if isinstance(at, Box) else onward.get(at, ()))
        if isinstance(end, Box) and end is not box
    ]
    caption = ("Arrows are flows. " if arrows else "") + "Like instances share a box, which counts them all."
    if causes:
        caption = (
            "The share of the risk that involves each part. "
            "Parts that must fail together each carry that risk, so shares can add up to more than 100%."
        )
    if len(arrows) > _MOST_ARROWS:
        caption += f" {len(arrows) - _MOST_ARROWS:,} arrows are left out."
    title = "Architecture by contribution" if causes else f"Architecture of {system.name}"
    return Graph(view.boxes, arrows[:_MOST_ARROWS]).draw(title, caption)


class _View:
    """Opens the composites that contribute most, while there is room."""

    def __init__(self, root: Part, causes: Sequence[Cause]) -> None:
        self.parts = list(walk(root))
        own: dict[str, float] = {}
        for cause in causes:
            for path in set(cause.parts):
                own[path] = min(own.get(path, 0.0) + max(cause.share, 0.0), 1.0)
        self._shares: dict[Part, float] = {}
        for part in reversed(self.parts):
            self._shares[part] = max(
                [own.get(part.path, 0.0), *(self._shares[child] for child in part.parts)]
            )
        self.boxes: list[Box] = []
        self.box_of: dict[Part, Box] = {}
        closed = self._open([root], None, _MOST_BOXES) if root.parts else [([root], None)]
        while closed:
            alike, frame = closed.pop(max(range(len(closed)), key=lambda at: self._share(closed[at][0])))
            room, inner = _MOST_BOXES - len(self.boxes) - len(closed), len(_children(alike))
            if (
                inner
                and (inner <= room or room > _MOST_BOXES // 2)
                and (self._share(alike) >= _WORTH_OPENING or not own)
            ):
                share = max(own.get(part.path, 0.0) for part in alike)
                title = _name(alike) + (f" (own faults: {svg.percent(share)})" if share else "")
                closed += self._open(alike, Frame(title, frame), room)
            else:
                self._add(alike, _name(alike), frame)
        place = {box: at for at, part in enumerate(self.parts) if (box := self.box_of.get(part))}
        self.boxes.sort(key=place.__getitem__)

    def _share(self, alike: Alike) -> float:
        return max(self._shares[part] for part in alike)

    def _open(self, alike: Alike, frame: Frame | None, room: int) -> list[tuple[Alike, Frame | None]]:
        children = _children(alike)
        if len(children) > room:
            children.sort(key=lambda child: -self._share(child))
            children, rest = children[: room // 3], children[room // 3 :]
            others = [part for child in rest for part in child]
            self._add(others, f"{len(others):,} other parts", frame).dashed = True
        return [(child, frame) for child in children]

    def _add(self, parts: list[Part], name: str, frame: Frame | None) -> Box:
        covered = [each for part in parts for each in walk(part)]
        share = self._share(parts)
        notes = [f"{len(covered) - len(parts):,} parts inside"] if len(covered) > len(parts) else []
        shares = {svg.percent(self._shares[part]) for part in covered}
        each = "" if len(covered) == 1 else "each " if len(shares) == 1 else "each up to "
        notes += [each + svg.percent(share).removeprefix("<" if len(shares) > 1 else "")] if share else []
        blocks = ", ".join(block for block, _ in Counter(part.block for part in parts).most_common(5))
        box = Box(name, notes, fill=svg.heat(share), inside=frame, tooltip=f"{name}: {blocks}")
        self.boxes.append(box)
        self.box_of.update(dict.fromkeys(covered, box))
        return box


def _children(alike: Alike) -> list[Alike]:
    by_property: dict[object, Alike] = {}
    for child in (child for part in alike for child in part.parts):
        by_property.setdefault(child.origin, []).append(child)
    return list(by_property.values())


def _name(alike: Alike) -> str:
    name = re.sub(r"\[\d+\]$", "", alike[0].path).rpartition(".")[2]
    return f"{isolated(name)} ×{len(alike):,}" if len(alike) > 1 else name
