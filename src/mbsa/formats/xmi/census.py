"""How many of each thing a file holds, by the names that it uses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from mbsa.formats.xmi.definitions import STANDARD_NAMESPACE, SYSML_NAMESPACE
from mbsa.formats.xmi.document import Document, base_features, split_tag


def count(documents: Iterable[Document]) -> dict[str, int]:
    """Specialised stereotypes, such as InterfaceBlock, are not counted as what they specialise."""
    found: Counter[str] = Counter()
    for document in documents:
        found.update(
            {kind: len(document.by_metaclass.get(kind, ())) for kind in ("Activity", "StateMachine")}
        )
        for node in document.extras:
            namespace, name = split_tag(node.tag)
            found["based" if base_features(node) else "baseless"] += 1
            is_sysml = SYSML_NAMESPACE.match(namespace) or (
                name == "Refine" and STANDARD_NAMESPACE.match(namespace)
            )
            found[f"SysML {name}"] += bool(is_sysml and base_features(node))
    return {
        "blocks": found["SysML Block"],
        "requirements": found["SysML Requirement"],
        "satisfy": found["SysML Satisfy"],
        "refine": found["SysML Refine"],
        "activities": found["Activity"],
        "state_machines": found["StateMachine"],
        "stereotype_applications": found["based"],
        "applications_without_base": found["baseless"],
    }
