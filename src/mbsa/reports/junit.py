"""JUnit XML: a test case for each requirement, and one for each error in the input."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lxml import etree

from mbsa.core.diagnostics import Diagnostic, Location
from mbsa.reports.findings import Finding
from mbsa.reports.plain import one_line

_TAGS = {"pass": "system-out", "fail": "failure", "undecided": "error", "unchecked": "skipped"}


def to_junit(model: str, findings: Sequence[Finding], diagnostics: Sequence[Diagnostic], strict: bool) -> str:
    """Undecided is an error and never skipped, which CI servers show as green."""
    root = etree.Element("testsuites", name="mbsa")
    suite = etree.SubElement(root, "testsuite", name=_legal(model))

    def add(name: str, where: Location, tag: str, kind: str, message: str) -> None:
        case = etree.SubElement(suite, "testcase", classname=_legal(model), name=_legal(name))
        if where.file:
            case.set("file", _legal(where.file))
        if where.line:
            case.set("line", str(where.line))
        detail = etree.SubElement(case, tag)
        detail.text = _legal(message)
        if tag != "system-out":
            detail.set("message", _legal(message))
        if tag in ("failure", "error"):
            detail.set("type", kind)

    for finding in findings:
        tag = _TAGS[finding.outcome]
        name = f"{finding.requirement} {finding.name}".strip()
        add(name, finding.location, "skipped" if finding.waiver else tag, finding.rule, finding.text)
    for number, found in enumerate(diagnostics, 1):
        if strict or found.severity == "error":
            add(f"{found.code} ({number})", found.location, "error", found.code, str(found))
    if warnings := [_legal(str(found)) for found in diagnostics if found.severity == "warning"]:
        etree.SubElement(suite, "system-err").text = "\n".join(warnings)
    counted = {"tests": "", "failures": "/failure", "errors": "/error", "skipped": "/skipped"}
    for element in (root, suite):
        for attribute, below in counted.items():
            element.set(attribute, str(len(suite.findall(f"testcase{below}"))))
    del root.attrib["skipped"]  # Jenkins' schema allows it on a suite only.
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()


def _legal(text: str) -> str:
    return re.sub("[\ud800-\udfff\ufffe\uffff]", "\ufffd", one_line(text))
