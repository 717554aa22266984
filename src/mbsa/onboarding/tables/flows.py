"""The tables of flows and of redundant inputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.design import rules as design_rules
from mbsa.design.blocks import is_port, redefinitions, type_of
from mbsa.design.flows import FlowReader, end_path
from mbsa.design.instances import Expansion
from mbsa.formats.xmi.model import Element, Model
from mbsa.modelling.structure import Block
from mbsa.onboarding.tables.instances import (
    blocks_in_use,
    blocks_of,
    feature_name,
    find_path,
    spell_path,
    structure_of,
    system_of,
)
from mbsa.onboarding.tables.names import split_list
from mbsa.onboarding.tables.quantities import Unclear, plain
from mbsa.onboarding.tables.sheet import (
    ELEMENT_ID,
    Column,
    Contradiction,
    Row,
    RowError,
    Sheet,
    Values,
    said,
    stored,
)

Path = list[Element]
"""The properties from a block down to a part or port."""
_VOTE = "UDP.UdpRedundantInput"


@dataclass(frozen=True)
class _Connection:
    connector: Element
    ways: list[tuple[Path, Path]]
    """One, or both."""
    is_directed: bool
    """False where errors travel both ways for lack of a direction."""


class _Connections:
    """The connectors of each block, as the analysis reads them."""

    def __init__(self, model: Model) -> None:
        self.structure = structure = structure_of(model)
        self._found: dict[Element, list[_Connection]] = {}
        self._diagnostics = Diagnostics()
        self._reader = lambda block: FlowReader(
            model, structure, Expansion(block, structure, Diagnostics()), self._diagnostics
        )

    def of(self, block: Element) -> list[_Connection]:
        if block not in self._found:
            connectors = self.structure.features(block, "ownedConnector")
            reader = self._reader(block) if connectors else None
            ways = {each: reader.ways(each, block) for each in connectors if reader}
            open_ones = {
                each.location for each in self._diagnostics if each.code == design_rules.UNDIRECTED.code
            }
            self._found[block] = [
                _Connection(each, found, each.location not in open_ones)
                for each, found in ways.items()
                if found
            ]
        return self._found[block]


def _same(one: Path, other: Path) -> bool:
    return len(one) == len(other) and all(
        set(redefinitions(a)) & set(redefinitions(b)) for a, b in zip(one, other, strict=True)
    )


def _assembly(row: Row) -> Element:
    return row.values.get("assembly") or row.shared(system_of)


def _paths(row: Row, column: str) -> list[Path]:
    """The assembly's own name gives the empty path."""
    block, structure, text = _assembly(row), row.shared(_Connections).structure, row.values[column]

    def find(name: str) -> Path:
        try:
            return find_path(structure, block, name)
        except Unclear:
            if plain(name) != plain(block.name):
                raise
            return []

    try:
        return [find(text)]
    except Unclear:
        try:
            return [find(name) for name in split_list(text) or [text]]
        except Unclear as problem:
            raise RowError(column, str(problem), problem.fix) from None


def _receiver(row: Row, path: Path) -> Element:
    """The block that has the port which the row names."""
    if path and (is_port(path[-1]) or type_of(path[-1]) is None):
        raise RowError("port", f"{feature_name(path[-1])} can have no port of its own", "empty this cell")
    return (type_of(path[-1]) if path else None) or _assembly(row)


def _port(row: Row, block: Element) -> Element | None:
    name, features = row.values["port"], row.shared(_Connections).structure.features(block, "ownedAttribute")
    found = [each for each in features if name in (each.id, each.name)]
    found = found or [each for each in features if plain(each.name) == plain(name)]
    if len(found) > 1 or (found and not is_port(found[0])):
        raise RowError(
            "port", f"{name} is not one port of {block.name}", "choose another name, or give its id"
        )
    return found[0] if found else None


def _add_ports(row: Row) -> str:
    added = []
    for path in _paths(row, "to") if "port" in row.values else ():
        block, name = _receiver(row, path), row.values["port"]
        if _port(row, block) is None and (key := (block, plain(name))) not in row.made:
            row.made[key] = Block._of(row.builder._space, block).port(name)
            added.append(block.name)
    return f"{', '.join(added)}: add the port {row.values['port']}" if added else ""


def _take_flow(row: Row) -> str:
    sources, targets, changes = _paths(row, "from"), _paths(row, "to"), list[str]()
    if "port" in row.values:
        targets = [[*path, port] for path in targets if (port := _port(row, _receiver(row, path)))]
    for column, paths in (("from", sources), ("to", targets)):
        if not all(paths):
            raise RowError(column, "an assembly is joined to its parts at one of its ports", "name the port")
    if "required" in row.values:
        if row.values.get("direction", "forward") != "forward" or not all(
            is_port(path[-1]) for path in targets
        ):
            fix = "let the flow run forward, and give a name under `port`"
            raise RowError("required", "a vote needs a port at which its sources arrive", fix)
        changes += [change for path in targets for change in _vote(row, path[-1])]
    for source in sources:
        for target in targets:
            changes += _join(row, source, target)
    return said(f"{row.values['from']} → {row.values['to']}", changes)


def _join(row: Row, source: Path, target: Path) -> list[str]:
    block, direction = _assembly(row), row.values.get("direction", "forward")
    forward, backward = (source, target), (target, source)
    ways = {"forward": [forward], "backward": [backward], "both": [forward, backward], "unknown": []}[
        direction
    ]
    known = [
        each for each in row.shared(_Connections).of(block) if _has(each, forward) or _has(each, backward)
    ]
    if xmi_id := row.values.get(ELEMENT_ID.name):
        if not (known := [each for each in known if each.connector.id == xmi_id]):
            message = f"no connector between these ends of {block.name} has the id {xmi_id}"
            raise RowError(
                ELEMENT_ID.name, message, "delete the row if the connector is gone, or empty this cell"
            )
    elif any(each.is_directed for each in known):
        # Two parts may be joined once in each direction.
        known = [each for each in known if not each.is_directed or _agrees(each, ways)] or known
    ends = frozenset(tuple(step.id for step in path) for path in forward)
    for key in [each.connector.id for each in known] or [(block.id, ends)]:
        if ways and not row.gives(
            "direction", key, "the direction of this connector", sorted(map(_arrow, ways))
        ):
            return []
    if not known:
        _check_new(row, source, target)
        owner = Block._of(row.builder._space, block)
        connector, _ = owner._connector(*([row.handle(step) for step in path] for path in forward))
        for way in ways:
            owner._item_flow(connector, *map(row.handle, _told_apart(*way)))
        return [f"connect {_arrow(forward)}"]
    return [change for each in known for change in _direct(row, each, ways)]


def _has(connection: _Connection, way: tuple[Path, Path]) -> bool:
    return any(_same(source, way[0]) and _same(target, way[1]) for source, target in connection.ways)


def _agrees(connection: _Connection, ways: list[tuple[Path, Path]]) -> bool:
    return len(ways) == len(connection.ways) and all(_has(connection, way) for way in ways)


def _arrow(way: tuple[Path, Path]) -> str:
    return " → ".join(".".join(map(feature_name, path)) for path in way)


def _direct(row: Row, connection: _Connection, ways: list[tuple[Path, Path]]) -> list[str]:
    connector = connection.connector
    if not ways or (connection.is_directed and _agrees(connection, ways)):
        return []
    if connection.is_directed:
        given, held = (" and ".join(map(_arrow, each)) for each in (ways, connection.ways))
        raise Contradiction("direction", given, connector.location, held)
    owner = Block._of(row.builder._space, _assembly(row))
    for way in ways:
        # The connector's own ends, since the row may name what redefines them.
        ends = sorted(
            map(end_path, connector.children("end")), key=lambda end: not _same(end[: len(way[0])], way[0])
        )
        owner._item_flow(row.handle(connector), *map(row.handle, _told_apart(ends[0], ends[-1])))
    return [f"direct {_arrow(way)}" for way in ways]


def _told_apart(source: Path, target: Path) -> tuple[Element, Element]:
    """For each end of an item flow, the innermost property that the other end does not have."""
    one, other = (
        next((step for step in reversed(path) if step not in rest), path[-1])
        for path, rest in ((source, target), (target, source))
    )
    return one, other


def _check_new(row: Row, source: Path, target: Path) -> None:
    block, structure = _assembly(row), row.shared(_Connections).structure
    for column, path in (("from", source), ("to", target)):
        holder: Element | None = block
        for step in path:
            is_end = is_port(step) or step.application("SysML", "FlowProperty")
            if not is_end and not (holder and step in structure.parts(holder)):
                raise RowError(
                    column, f"{feature_name(step)} is no part and no port", "name a composite part"
                )
            holder = type_of(step)
    inner = [path for path in (source, target) if len(path) > 1 and not is_port(path[1])]
    if source == target or (source[0] is target[0] and inner):
        kind = type_of(source[0])
        fix = (
            f"write {kind.name} under `assembly`, and name the ends from there"
            if kind and inner
            else "name two parts"
        )
        raise RowError("to", f"both ends are in {feature_name(source[0])}", fix)


def _vote(row: Row, port: Element) -> list[str]:
    if row.values["required"] < 1:
        raise RowError("required", "0 is no number of sources", "give a whole number from 1")
    return row.apply(port, _VOTE, "required", required=row.values["required"])


def _check_directions(row: Row) -> str:
    """An item flow does not overrule the ports, and a row must not seem to."""
    if row.values.get("direction") == "unknown":
        return ""
    targets = _paths(row, "to")
    if "port" in row.values:
        targets = [[*path, port] for path in targets if (port := _port(row, _receiver(row, path)))]
    pairs = [(source, target) for source in _paths(row, "from") for target in targets]
    for each in row.shared(_Connections).of(_assembly(row)):
        is_meant = row.values.get(ELEMENT_ID.name, each.connector.id) == each.connector.id
        if (
            is_meant
            and not each.is_directed
            and (way := next((way for way in pairs if _has(each, way)), None))
        ):
            ports = [path[-1] for path in way if is_port(path[-1])] or [each.connector]
            raise Contradiction(
                "direction",
                f"a direction to {_arrow(way)}",
                ports[0].location,
                "ports or item flows that say otherwise",
            )
    return ""


def _flow_rows(model: Model) -> Iterator[Values]:
    connections = _Connections(model)
    for block in blocks_in_use(model):
        try:
            own = [each for each in connections.of(block) if each.connector.owner is block]
        except InputError:  # a block that contains itself
            continue
        for each in (each for each in own if len(each.connector.children("end")) == 2):
            ends = [spell_path(connections.structure, block, path) for path in each.ways[0]]
            if all(ends):
                direction = "unknown" if not each.is_directed else "both" if len(each.ways) > 1 else "forward"
                yield {
                    "assembly": block,
                    "from": ends[0],
                    "to": ends[1],
                    "direction": direction,
                    ELEMENT_ID.name: each.connector.id,
                }


def _ports(model: Model) -> list[Element]:
    return list(model.elements("Port"))


def _vote_rows(model: Model) -> Iterator[Values]:
    for port in (each.base for each in model.applications(*_VOTE.split(".")) if is_port(each.base)):
        yield {"port": port, **stored(port, REDUNDANT_INPUTS.columns), ELEMENT_ID.name: port.id}


FLOWS = Sheet(
    "flows",
    (
        Column(
            "assembly",
            "element",
            among=blocks_of,
            help="The block whose parts are joined. Empty is the system.",
        ),
        Column("from", required=True, help="Parts or ports, as in gps or nav.out, with commas between them."),
        Column(
            "to", required=True, help="What depends on them. The assembly's own name stands for its output."
        ),
        Column(
            "direction",
            "choice",
            choices=("forward", "backward", "both", "unknown"),
            help="Empty is forward. With unknown, errors travel both ways, with a warning.",
        ),
        Column(
            "port",
            aliases=("input",),
            help="The port of the receiver at which they arrive. A new name adds one.",
        ),
        Column("required", "count", help="How many of the sources at that port must work. Empty is all."),
        ELEMENT_ID,
    ),
    ("from", "to", "port", "assembly", ELEMENT_ID.name),
    (_add_ports, _take_flow, _check_directions),
    rows=_flow_rows,
    help="What needs what. A row gives a connector its direction, or adds a connector.",
)
REDUNDANT_INPUTS = Sheet(
    "redundant inputs",
    (
        Column("port", "element", True, among=_ports, help="A port, as Block.port."),
        Column("required", "count", True, tag=f"{_VOTE}.required", help="How many of its sources must work."),
        ELEMENT_ID,
    ),
    ("port",),
    (lambda row: said(row.values["port"].name, _vote(row, row.values["port"])),),
    rows=_vote_rows,
    help="Ports that need only some of their sources.",
    ignores_text=True,
)
