"""SARIF 2.1.0, which code hosts show at the line of the model."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mbsa.core.diagnostics import Diagnostic, Location
from mbsa.core.version import __version__
from mbsa.reports.findings import Finding
from mbsa.reports.plain import to_json


def to_sarif(model: str, findings: Sequence[Finding], diagnostics: Sequence[Diagnostic], strict: bool) -> str:
    """Code hosts raise an alert for every result, so met requirements are left out and unchecked ones are notes."""
    results, notes = [], []
    for finding in findings:
        if finding.outcome == "unchecked":
            text = f"{finding.requirement} {finding.name}: {finding.text}"
            note = _result(finding.rule, "note", text, finding.location, model)
            notes.append({"descriptor": {"id": note.pop("ruleId")}, **note})
            continue
        if finding.outcome == "pass" and not finding.idle_waivers:
            continue
        level = "note" if finding.waiver or finding.outcome == "pass" else "error"
        result = _result(
            finding.rule, level, f"{finding.requirement}: {finding.text}", finding.location, model
        )
        result["partialFingerprints"] = {"requirement/v1": finding.location.xmi_id or finding.requirement}
        if finding.waiver:
            result["suppressions"] = [{"kind": "external", "justification": finding.waiver}]
        results.append(result)
    for found in diagnostics:
        level = "error" if strict else found.severity
        results.append(
            _result(found.code, level, f"{found.message}. Fix: {found.fix}", found.location, model)
        )
    codes = sorted({result["ruleId"] for result in results})
    rules = [
        {"id": code, "shortDescription": {"text": code.replace("-", " ").capitalize()}} for code in codes
    ]
    invocation: dict[str, Any] = {"executionSuccessful": bool(findings)}
    if notes:
        invocation["toolExecutionNotifications"] = notes
        invocation["properties"] = {"unchecked": len(notes)}
    if what_if := next((finding.what_if for finding in findings if finding.what_if), ""):
        invocation["toolConfigurationNotifications"] = [{"level": "warning", "message": {"text": what_if}}]
    run = {
        "tool": {"driver": {"name": "mbsa", "version": __version__, "rules": rules}},
        "invocations": [invocation],
        "results": results,
    }
    return to_json(
        {"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]}
    )


def _result(rule: str, level: str, message: str, where: Location, model: str) -> dict[str, Any]:
    physical = {
        "artifactLocation": {"uri": _uri(where.file or model)},
        "region": {"startLine": where.line or 1},
    }
    location: dict[str, Any] = {"physicalLocation": physical}
    if where.element:
        location["logicalLocations"] = [{"fullyQualifiedName": where.element}]
    # Square brackets would make a link of a user's text.
    text = message.replace("[", "\\[").replace("]", "\\]") if "](" in message else message
    return {"ruleId": rule, "level": level, "message": {"text": text}, "locations": [location]}


def _uri(file: str) -> str:
    """Relative to the root of the repository, as code hosts expect, or else to the working folder."""
    path = Path(os.path.abspath(file))
    root = next((folder for folder in path.parents if os.path.exists(folder / ".git")), Path.cwd())
    return (
        quote(os.fsencode(path.relative_to(root).as_posix())) if path.is_relative_to(root) else path.as_uri()
    )
