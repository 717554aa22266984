"""The blocks, parts and part instances that a table can name."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property

from mbsa.core.diagnostics import Diagnostics
from mbsa.core.graphs import closure
from mbsa.design.blocks import Blocks, is_part_type, redefinitions, type_of
from mbsa.design.instances import Expansion
from mbsa.design.system_block import system_block
from mbsa.formats.xmi.model import Element, Model
from mbsa.onboarding.tables.names import ModelNames, nearest
from mbsa.onboarding.tables.quantities import Unclear, plain

STATES = ("State", "FinalState")


def structure_of(model: Model) -> Blocks:
    """Its findings are dropped, since the analysis reports them again."""
    return Blocks(model, Diagnostics())


def system_of(model: Model) -> Element:
    """Raises InputError while it is not clear which block that is."""
    return system_block(model, structure_of(model))


def _is_in_profile(element: Element) -> bool:
    return any(each.metaclass == "Profile" for each in closure([element], lambda e: filter(None, [e.owner])))


def blocks_of(model: Model) -> list[Element]:
    """Those that can be parts, marked as blocks or not. In plain UML that is every class."""
    marked = [each.base for each in model.applications("SysML", "Block")]
    is_plain = all(each.node in each.document.added for each in marked)
    marked += [each.base for each in model.applications("UDP", "UdpComponent")]
    found = [*marked, *model.elements("Class", "Component")] if is_plain else marked
    return _with_part_types(
        model, [each for each in found if is_part_type(each) and not _is_in_profile(each)]
    )


def _with_part_types(model: Model, blocks: list[Element]) -> list[Element]:
    structure = structure_of(model)
    return closure(blocks, lambda block: [kind for part in structure.parts(block) if (kind := type_of(part))])


def blocks_in_use(model: Model) -> list[Element]:
    """Those of the system and their generals, or all while the mission names no system."""
    named = [block for each in model.applications("UDP", "UdpMission") if (block := each.ref("system"))]
    if not named:
        return blocks_of(model)
    structure = structure_of(model)
    return list(
        dict.fromkeys(each for block in _with_part_types(model, named) for each in structure.lineage(block))
    )


def blocks_and_parts(model: Model) -> list[Element]:
    blocks, structure = blocks_of(model), structure_of(model)
    blocks = list(dict.fromkeys(each for block in blocks for each in structure.lineage(block)))
    return [*blocks, *dict.fromkeys(part for block in blocks for part in structure.parts(block))]


def feature_name(feature: Element) -> str:
    """A part without a name goes by that of its block."""
    kind = type_of(feature)
    return (feature.name or (kind.name if kind else "")).strip()


def find_path(structure: Blocks, block: Element, text: str) -> list[Element]:
    """The properties along a dotted path from a block, such as nav.imu.out. A name may itself hold dots."""
    path: list[Element] = []
    rest, holder = text.strip(), block
    while True:
        features = structure.features(holder, "ownedAttribute")
        heads = [rest, *(rest[:at] for at in reversed(range(len(rest))) if rest[at] == ".")]
        head, found = next(((each, same) for each in heads if (same := _called(features, each))), ("", []))
        if not found and not path and rest.startswith(f"{block.name}."):
            return find_path(structure, block, rest[len(block.name) + 1 :])
        if not found:
            fix = nearest(heads[-1], [feature_name(each) for each in features])
            if "[" in heads[-1]:
                fix = "leave out the index; instances that differ must be parts of their own"
            raise Unclear(f"{holder.name} has no part or port {heads[-1]!r}", fix)
        if len(found) > 1:
            ids = " or ".join(each.id for each in found)
            raise Unclear(f"{holder.name} has {len(found)} properties called {head}", f"write {ids}")
        path, rest = [*path, found[0]], rest[len(head) + 1 :]
        if not rest:
            return path
        if (kind := type_of(found[0])) is None:
            raise Unclear(f"{head} has no type, and so no {rest}", f"write {head} alone")
        holder = kind


def _called(features: list[Element], text: str) -> list[Element]:
    exact = [each for each in features if text.strip() in (each.id, feature_name(each))]
    found = exact or [each for each in features if plain(feature_name(each)) == plain(text)]
    return found if text.strip() else []


def _as_redefined(structure: Blocks, block: Element, path: list[Element]) -> list[Element]:
    """A connector may still name a property that the block has replaced, or one that it does not have."""
    found: list[Element] = []
    for step in path:
        holder = type_of(found[-1]) if found else block
        features = structure.features(holder, "ownedAttribute") if holder else []
        if not (own := next((each for each in features if step in redefinitions(each)), None)):
            return []
        found.append(own)
    return found


def spell_path(structure: Blocks, block: Element, path: list[Element]) -> str:
    """By names where `find_path` leads back to the path, else by ids. Empty if the block has no such path."""
    path = _as_redefined(structure, block, path)
    text = ".".join(map(feature_name, path))
    try:
        if not set(text) & set(",;\n") and find_path(structure, block, text) == path:
            return text
    except Unclear:
        pass
    return ".".join(each.id for each in path)


class Instances:
    """The system, expanded. Raises InputError while it is not clear which block that is."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.structure = structure_of(model)
        self.system = system_block(model, self.structure)
        self.expansion = Expansion(self.system, self.structure, Diagnostics())
        self.parts = {each.part.path: each.part for each in self.expansion.all}

    def of(self, element: Element) -> tuple[str, ...]:
        """The paths of a block's or a part's instances; for a state, of those that run its machine."""
        holders = self._blocks_of(element) if element.metaclass in (*STATES, "Transition") else [element]
        return tuple(dict.fromkeys(part.path for each in holders for part in self.expansion.of.get(each, ())))

    def at(self, text: str) -> tuple[str, ...]:
        """By a name that the analyses resolve too: a path, with or without indices, or a block's name."""
        return tuple(part.path for part in self.expansion.named(text.strip()))

    def named(self, text: str) -> tuple[str, ...]:
        element = None if (found := self.at(text)) else self.element(text)
        return self.of(element) if element else found

    def element(self, text: str) -> Element | None:
        """By exactly Block.part, a qualified name or an id."""
        found = self._names.exactly(text)
        return found[0] if len(found) == 1 and text.strip() != found[0].name else None

    @cached_property
    def _names(self) -> ModelNames:
        return ModelNames(blocks_and_parts(self._model))

    @cached_property
    def _runners(self) -> dict[Element, list[Element]]:
        found = defaultdict(list)
        for block in self._model.elements("Class", "Component"):
            for machine in block.refs("classifierBehavior"):
                found[machine].append(block)
        return found

    def _blocks_of(self, element: Element) -> list[Element]:
        machine = element.owner
        while machine and machine.metaclass != "StateMachine":
            machine = machine.owner
        return [*self._runners[machine], *filter(None, [machine.owner])] if machine else []
