"""The CSV file that holds the verdicts which a model's own files cannot take, as for Cameo."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from mbsa.core.diagnostics import Location
from mbsa.formats.workbook import csv_text
from mbsa.formats.xmi.model import Model
from mbsa.formats.xmi.overlay import Overlay

TAGS = ("verdict", "value", "limit", "method", "reason", "fingerprint", "bounds")
COLUMNS = ("element id", "requirement id", "name", *TAGS)


def apply_stored(model: Model, path: Path, data: bytes) -> None:
    """Apply «Verdict» in memory. A row that cannot be understood is left out, and so counts as stale."""
    rows = csv.DictReader(io.StringIO(data.decode("utf-8-sig", errors="replace"), newline=""))
    overlays = {each: Overlay(each, lambda: Location(str(path), rows.line_num)) for each in model.documents}
    with suppress(csv.Error):
        for row in (each for each in rows if each.get("verdict") and each.get("element id")):
            element = model.by_id(xmi_id := row["element id"].removeprefix("'"))
            overlay = overlays[element.document if element else model.documents[0]]
            application = overlay.apply("Verdict", "Verdict", {"base_Class": xmi_id})
            overlay.set(application, {tag: row.get(tag) or None for tag in TAGS})
    for overlay in overlays.values():
        overlay.merge_into(model)


def text(rows: Iterable[Mapping[str, str | None]]) -> bytes:
    return csv_text(
        [COLUMNS, *([row.get(column) for column in COLUMNS] for row in rows)], for_excel=True
    ).encode()
