"""Random damage to each kind of file that users hand to mbsa."""

import copy
import csv
import io
import re
from collections.abc import Callable
from random import Random
from typing import Any

from lxml import etree

ABSURD = ["", "0", "-1", "2", "0.5", "1e400", "1e308", "1e30", "1e-59", "1e-320", "nan", "inf", "x", "*"]
ABSURD += ["a.b", "9" * 400, "1000000", "1,5", "٣", "²", "{", "(" * 300, "=1/0", " "]
_TOKEN = re.compile(r"""\s+|"[^"\n]*"|[\d.]+(?:e[+-]?\d+)?|\w+|.""", re.S)


def damaged(data: bytes, suffix: str, rng: Random) -> bytes:
    """Mostly one change, sometimes three; one file in ten is damaged below the level of its format."""
    if rng.random() < 0.1:
        return _bytes(data, rng)
    for _ in range(rng.choice([1, 1, 1, 3])):
        data = _BY_SUFFIX.get(suffix, _text)(data, rng)
    return data


def _bytes(data: bytes, rng: Random) -> bytes:
    at, other = rng.randrange(len(data)), rng.randrange(len(data))
    return rng.choice(
        [
            data[:at],
            data[:at] + rng.randbytes(1) + data[at + 1 :],
            data[:at] + data[at + rng.randrange(200) :],
            data[:at] + data[other : other + 200] + data[at:],
        ]
    )


def _xml(data: bytes, rng: Random) -> bytes:
    root = etree.fromstring(data)
    if len(root):
        damage_element(root, rng)
    return bytes(etree.tostring(root))


def damage_element(root: Any, rng: Random) -> None:
    """Half of the changes hit the root's children: in a model, the stereotype applications with the numbers."""
    elements = list(root.iter(etree.Element))[1:]
    chosen = rng.choice(rng.choice([elements, list(root.iterchildren(etree.Element))]))
    other, move = rng.choice(elements), rng.randrange(10)
    names = sorted(name for name in chosen.attrib if not name.endswith("}id"))
    if (chosen.text or "").strip() and move > 2:
        chosen.text = _text(chosen.text.encode(), rng).decode()
    elif move == 0:
        rng.choice([chosen, chosen.getparent()]).append(copy.deepcopy(rng.choice([chosen, other])))
    elif move == 1:
        chosen.tag = other.tag
    elif move == 2 or not names:
        chosen.getparent().remove(chosen)
    elif move == 3:
        del chosen.attrib[rng.choice(names)]
    elif move == 4:
        ids = [value for name, value in other.attrib.items() if name.endswith("}id")]
        chosen.set(rng.choice(names), ids[0] if ids else other.get("name", ""))
    elif move < 7:
        name = rng.choice(names)
        chosen.set(name, rng.choice([each.get(name) for each in elements if name in each.attrib]))
    else:
        chosen.set(rng.choice([n for n in names if not n.startswith("base_")] or names), rng.choice(ABSURD))


def _text(data: bytes, rng: Random) -> bytes:
    text = data.decode(errors="replace")
    pieces = text.splitlines(keepends=True) if rng.random() < 0.3 else _TOKEN.findall(text)
    places = [at for at, piece in enumerate(pieces) if piece.strip()]
    if not places:
        return data
    numbers = [at for at in places if pieces[at][0].isdigit()]
    at, other = rng.choice(rng.choice([places, numbers or places])), pieces[rng.choice(places)]
    pieces[at] = rng.choice(["", f"{pieces[at]} {pieces[at]}", other, rng.choice(ABSURD), rng.choice(ABSURD)])
    return "".join(pieces).encode()


def _csv(data: bytes, rng: Random) -> bytes:
    rows = [row for row in csv.reader(io.StringIO(data.decode())) if row]
    row, other = rng.choice(rows), rng.choice(rows)
    at, move = rng.randrange(len(row)), rng.randrange(8)
    if move == 0:
        rows.insert(rng.randrange(len(rows)), row)
    elif move == 1 and len(rows) > 1:
        rows.remove(row)
    elif move == 2:
        row.insert(at, "")
    else:
        row[at] = _cell(row[at], rng.choice(other), rng)
    csv.writer(out := io.StringIO()).writerows(rows)
    return out.getvalue().encode()


def _cell(own: str, other: str, rng: Random) -> str:
    return rng.choice([other, _text(own.encode(), rng).decode(), rng.choice(ABSURD), rng.choice(ABSURD)])


def _workbook(data: bytes, rng: Random) -> bytes:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data))
    sheet = rng.choice(book.worksheets)
    cells = [cell for row in sheet.iter_rows() for cell in row if type(cell).__name__ == "Cell"]
    if not cells:
        return data
    cell, other, move = rng.choice(cells), rng.choice(cells), rng.randrange(10)
    if move == 0:
        sheet.delete_rows(cell.row)
    elif move == 1:
        sheet.delete_cols(cell.column)
    elif move == 2 and not sheet.merged_cells.ranges:
        sheet.merge_cells(f"{cell.coordinate}:{cell.offset(rng.randrange(3), rng.randrange(2)).coordinate}")
    elif move == 3:
        cell.value = rng.choice([True, -1, 0, 1e308, 0.5, "#REF!"])
    else:
        cell.value = _cell(str(cell.value or ""), str(other.value or ""), rng)
    book.save(out := io.BytesIO())
    return out.getvalue()


_BY_SUFFIX: dict[str, Callable[[bytes, Random], bytes]] = {
    **dict.fromkeys((".uml", ".xml"), _xml),
    ".csv": _csv,
    ".xlsx": _workbook,
}
