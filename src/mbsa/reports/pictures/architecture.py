"""Parts and flows, one level of the system at a time, and each part's share of a requirement's risk."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from mbsa.core.diagnostics import natural_order
from mbsa.core.task import Share
from mbsa.design.metamodel import Part, System
from mbsa.design.wiring import walk
from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Arrow, Box, Graph, tiles
from mbsa.reports.pictures.svg import Picture
from mbsa.reports.plain import isolated, percent

_FEW_BOXES, _MOST_BOXES, _MOST_ARROWS = 20, 80, 240
_WORTH_OPENING = 0.05
_INDEX = r"\[\d+\]"
Alike = list[Part]
"""The parts that share a box."""
Linker = Callable[[Sequence[str]], Mapping[str, str] | None]
"""From the paths of a box's parts to the attributes of its link."""


@dataclass
class ArchitectureLevel:
    """The inside of some composites of one block. The first of them is drawn."""

    anchor: str
    parts: Alike
    picture: Picture
    inner: list[ArchitectureLevel]


class Architecture:
    def __init__(self, system: System, link: Linker = lambda _: None) -> None:
        assert system.root
        self._system, self._root, self._link = system, system.root, link
        parts = list(walk(system.root))
        parent = {child: part for part in parts for child in part.parts}
        self._lineage: dict[Part, list[Part]] = {}
        for part in parts:
            self._lineage[part] = [*self._lineage.get(parent.get(part, part), ()), part]
        owner = {port: part for part in parts for port in part.ports}
        self._flows: dict[Part, list[tuple[Part | str, Part | str]]] = defaultdict(list)
        """By composite: the ends of the flows in it, each one of its parts or the name of one of its ports."""
        for flow in system.flows:
            assert flow.source and flow.target
            one, other = (self._lineage[owner[port]] for port in (flow.source, flow.target))
            depth = sum(a is b for a, b in zip(one, other, strict=False))
            source = one[depth] if one[depth:] else flow.source.name
            self._flows[one[depth - 1]].append((source, other[depth] if other[depth:] else flow.target.name))
        self._levels: dict[str, ArchitectureLevel] = {}

    def levels(self) -> ArchitectureLevel:
        """Each block is opened once, where it is first used."""
        self._levels = {}
        return self._level([self._root])

    def _level(self, composites: Alike) -> ArchitectureLevel:
        first, anchor = composites[0], f"level-{len(self._levels) + 1}"
        level = self._levels[_kind(first)] = ArchitectureLevel(anchor, composites, tiles("", []), [])
        kinds: dict[str, Alike] = defaultdict(list)
        for child in (child for part in composites for child in part.parts if child.parts):
            kinds[_kind(child)].append(child)
        level.inner = [self._level(own) for kind, own in kinds.items() if kind not in self._levels]

        def box(alike: Alike) -> Box:
            made, inner = self._box(alike), self._levels.get(_kind(alike[0])) if alike[0].parts else None
            if inner:
                made.notes = [*made.notes, f"{len(inner.parts[0].parts):,} parts inside"]
                made.fill, made.link = svg.PALE_BLUE, made.link and {"href": f"#{inner.anchor}"}
            return made

        groups = _by_property(first.parts or [first])
        is_merged = len(groups) > _FEW_BOXES
        boxes = [(alike, box(alike)) for alike in (_by_name(groups) if is_merged else groups)]
        title = f"Architecture of {self._system.name}" if first is self._root else f"Inside {first.path}"
        level.picture = self._wired(first, boxes, title)
        if is_merged:
            level.picture = level.picture.noted("Parts of one block whose names are numbered share a box.")
        return level

    def _box(self, alike: Alike) -> Box:
        names = [_name(each) for each in _by_property(alike)]
        name, link = ", ".join(names), self._link([part.path for part in alike])
        return Box(name, tooltip=f"{name}: {alike[0].block}", link=link, most_lines=len(names) + 2)

    def _wired(self, composite: Part, boxes: Sequence[tuple[Alike, Box]], title: str) -> Picture:
        box_of: dict[Part | str, Box] = {part: box for alike, box in boxes for part in alike}
        flows = self._flows[composite]
        ports = {
            end: Box(end or "port", shape="round") for flow in flows for end in flow if isinstance(end, str)
        }
        box_of |= dict[Part | str, Box](ports.items())
        arrows = list(
            dict.fromkeys(Arrow(box_of[a], box_of[b]) for a, b in flows if box_of[a] is not box_of[b])
        )
        drawn = [box for _, box in boxes]
        if len(drawn) > _MOST_BOXES or len(arrows) > _MOST_ARROWS:
            return tiles(title, drawn).noted(f"Its {len(flows):,} flows are too many to draw." * bool(arrows))
        caption = "Arrows are flows." * bool(arrows) + " Rounded boxes are its ports." * bool(ports)
        return Graph([*drawn, *ports.values()], arrows).draw(title, caption)

    def by_contribution(self, shares: Sequence[Share]) -> Picture:
        """Every top-level part, then the inside of those that matter, then the common causes."""
        is_additive = all(each.contribution is not None for each in shares)
        total: Callable[[Iterable[float]], float] = (
            math.fsum if is_additive else lambda x: max(x, default=0.0)
        )
        own, common = defaultdict[str, list[float]](list), []
        for each in shares:
            share = each.share if each.contribution is None else each.contribution
            if len(each.parts) == 1:
                own[each.parts[0]].append(share)
            elif share > 0:
                common.append(
                    Box(each.name, [percent(share)], "round", svg.heat(share), link=self._link(each.parts))
                )

        def share_of(parts: Iterable[Part]) -> float:
            return total(x for part in parts for inner in walk(part) for x in own.get(inner.path, ()))

        def box(alike: Alike) -> Box:
            share, each = share_of(alike), {percent(share_of([part])) for part in alike}
            note = percent(share) + (f", each {each.pop()}" if share and alike[1:] and len(each) == 1 else "")
            return replace(self._box(alike), notes=[note], fill=svg.heat(share))

        boxes = [(alike, box(alike)) for alike in _by_property(self._root.parts or [self._root])]
        ranked = sorted(boxes, key=lambda x: (-round(share_of(x[0]), 4), natural_order(x[1].name)))
        is_small = len(boxes) <= _FEW_BOXES
        pictures = [self._wired(self._root, boxes, "") if is_small else tiles("", [x for _, x in ranked])]
        pending = [alike for alike, _ in boxes if alike[0] is not self._root]
        for alike in (each for each in pending if each[0].parts and share_of(each) >= _WORTH_OPENING):
            pending += (inner := _by_property([child for part in alike for child in part.parts]))
            itself = total(x for part in alike for x in own.get(part.path, ()))
            title = (
                f"Inside {re.sub(_INDEX, '', alike[0].path)}"
                + f" (its own faults: {percent(itself)})" * bool(itself)
            )
            pictures.append(tiles(title, [*map(box, inner)]))
        if self._root.parts and (itself := total(own.get(self._root.path, ()))):
            common.append(Box(self._root.path, [percent(itself)], "round", svg.heat(itself)))
        pictures += [tiles("Common causes, and faults of no one part", common)] if common else []
        caption = (
            "Each box has the sum of its faults' contributions in the table of importance. Together they make 100%."
            if is_additive
            else "The share of the risk that involves each part. A composite has that of its largest."
        )
        return svg.stacked("Architecture by contribution", pictures, caption)


def _kind(part: Part) -> str:
    return part.block_id or part.path


def _by_property(parts: Iterable[Part]) -> list[Alike]:
    found: dict[object, Alike] = defaultdict(list)
    for part in parts:
        found[part.origin, _own_name(part)].append(part)
    return list(found.values())


def _by_name(groups: Iterable[Alike]) -> list[Alike]:
    """Such as `lift1` to `lift8`, or `busA` and `busB`."""
    found: dict[object, Alike] = defaultdict(list)
    for alike in groups:
        found[_kind(alike[0]), re.sub(r"\d+|(?<=[a-z_ ])[A-Z]$", "", _own_name(alike[0]))] += alike
    return list(found.values())


def _own_name(part: Part) -> str:
    return re.sub(f"{_INDEX}$", "", part.path).rpartition(".")[2]


def _name(alike: Alike) -> str:
    return f"{isolated(_own_name(alike[0]))} ×{len(alike):,}" if alike[1:] else _own_name(alike[0])
