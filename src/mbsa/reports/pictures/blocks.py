"""The reliability block diagram of a coherent fault tree: OR gates are in series, the others in parallel."""

from __future__ import annotations

from dataclasses import dataclass

from markupsafe import Markup

from mbsa.reports.pictures import svg
from mbsa.reports.pictures.graph import Box
from mbsa.reports.pictures.svg import Picture, tag
from mbsa.reports.pictures.tree_view import TreeBranch, TreeView
from mbsa.reports.plain import number

_MOST_BLOCKS, _MOST_INPUTS = 32, 9
_GAP, _ROW_WIDTH, _HEADING = 14.0, 900.0, 18.0


@dataclass(frozen=True)
class _Piece:
    """Drawn from the origin, with a terminal on its left and on its right edge."""

    width: float
    height: float
    entry: float
    exit: float
    shapes: list[Markup]

    def at(self, x: float, y: float) -> Markup:
        return tag("g", *self.shapes, transform=f"translate({x:.1f} {y:.1f})")


def block_picture(view: TreeView) -> Picture | None:
    """None if what would be drawn has a NOT or XOR gate."""
    root = view.branches(_MOST_BLOCKS, _MOST_INPUTS)
    if any(each.gate and each.gate.kind in ("not", "xor") for each in root.walk()):
        return None
    piece = _piece(root, _ROW_WIDTH)
    ends = [(6.0, piece.entry + 6), (piece.width + 34, piece.exit + 6)]
    shapes = [svg.path([(x, y), (x + step, y)]) for (x, y), step in zip(ends, (_GAP, -_GAP), strict=True)]
    shapes += [piece.at(20, 6), *(tag("circle", cx=x, cy=y, r=4, fill=svg.INK) for x, y in ends)]
    caption = (
        "It works while a path of working blocks joins the two ends. Numbers are probabilities of failure. "
        "Blocks of one name are one block, and dashed ones hold more. "
    ) + view.caption
    return svg.picture("Reliability block diagram", piece.width + 40, piece.height + 12, shapes, caption)


def _piece(branch: TreeBranch, room: float) -> _Piece:
    gate = branch.gate
    if not branch.inputs or not gate:
        return _block(
            Box(
                branch.name,
                [number(branch.probability, 3)],
                fill=svg.PALE_BLUE,
                dashed=bool(branch.omitted),
            )
        )
    failed = {"or": 1, "and": len(gate.inputs)}.get(gate.kind, gate.minimum)
    inputs, omitted = _chain(branch) if failed == 1 else (branch.inputs, branch.omitted)
    pieces = [_piece(child, room - 8 * _GAP) for child in inputs]
    if omitted:
        pieces.append(_block(Box(f"{omitted:,} more", dashed=True)))
    if failed == 1:
        return _series(pieces, room)
    needed = len(gate.inputs) - failed + 1
    return _parallel(pieces, f"{needed} of {len(gate.inputs)} needed" if needed != 1 else "")


def _chain(branch: TreeBranch) -> tuple[list[TreeBranch], int]:
    """Nested series as one, with each block once, and how many are not shown."""
    found: dict[object, TreeBranch] = {}
    omitted = branch.omitted
    for child in branch.inputs:
        inner, more = (
            _chain(child) if child.inputs and child.gate and child.gate.kind == "or" else ([child], 0)
        )
        omitted += more
        for each in inner:
            if each.event not in found or each.inputs:
                found[each.event] = each
    return list(found.values()), omitted


def _block(box: Box) -> _Piece:
    width, height = box.size
    return _Piece(width, height, height / 2, height / 2, [box.draw(width / 2, height / 2)])


def _series(pieces: list[_Piece], room: float) -> _Piece:
    """A long chain continues on the next row."""
    rows: list[list[_Piece]] = [[]]
    for piece in pieces:
        if rows[-1] and sum(each.width + _GAP for each in rows[-1]) + piece.width > room:
            rows.append([])
        rows[-1].append(piece)
    if len(rows) == 1:
        return _row(pieces)
    lines = [_row(row) for row in rows]
    width, y = max(line.width for line in lines) + 2 * _GAP, 0.0
    shapes, wire = [], [(0.0, lines[0].entry)]
    for line in lines:
        shapes += [svg.path([*wire, (wire[-1][0], y + line.entry), (_GAP, y + line.entry)]), line.at(_GAP, y)]
        end, turn, below = (
            (_GAP + line.width, y + line.exit),
            line.width + 1.5 * _GAP,
            y + line.height + _GAP / 2,
        )
        wire, y = [end, (turn, end[1]), (turn, below), (_GAP / 2, below)], below + _GAP / 2
    shapes.append(svg.path([end, (width, end[1])]))
    return _Piece(width, y - _GAP, lines[0].entry, end[1], shapes)


def _row(pieces: list[_Piece]) -> _Piece:
    tops, level = [], 0.0
    for piece in pieces:
        tops.append(level - piece.entry)
        level += piece.exit - piece.entry
    lift, x, shapes = -min(tops), 0.0, []
    for piece, top in zip(pieces, tops, strict=True):
        if x:
            shapes.append(svg.path([(x - _GAP, top + lift + piece.entry), (x, top + lift + piece.entry)]))
        shapes.append(piece.at(x, top + lift))
        x += piece.width + _GAP
    height = max(top + lift + piece.height for piece, top in zip(pieces, tops, strict=True))
    return _Piece(x - _GAP, height, lift, level + lift, shapes)


def _parallel(pieces: list[_Piece], heading: str) -> _Piece:
    width = max(svg.width_of([heading]), *(piece.width + 3 * _GAP for piece in pieces))
    y, entries, exits = _HEADING if heading else 0.0, [], []
    shapes = [svg.label(width / 2, 7, heading, fill=svg.MUTED)] if heading else []
    for piece in pieces:
        left = (width - piece.width) / 2
        entries.append((0.0, y + piece.entry))
        exits.append((width, y + piece.exit))
        shapes += [svg.path([entries[-1], (left, y + piece.entry)]), piece.at(left, y)]
        shapes.append(svg.path([(left + piece.width, y + piece.exit), exits[-1]]))
        y += piece.height + _GAP
    middle = (entries[0][1] + entries[-1][1]) / 2
    shapes += [svg.path(entries), svg.path([*exits, (width, middle)])]
    if any(piece.entry != piece.exit for piece in pieces):
        # In the middle, the terminal would seem to lead into a later row of a long chain.
        return _Piece(width, y - _GAP, entries[0][1], exits[-1][1], shapes)
    return _Piece(width, y - _GAP, middle, middle, shapes)
