"""A whole model: new, or an existing one that is extended with all its other bytes kept."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Literal

from mbsa.core.diagnostics import Diagnostics
from mbsa.design.requirements import METRICS
from mbsa.formats.files import InMemory
from mbsa.formats.xmi.blank import blank_model
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Element, Model
from mbsa.formats.xmi.saving import save_files
from mbsa.modelling.handles import Handle, NewEditor, Workspace
from mbsa.modelling.mission import Mission
from mbsa.modelling.structure import Block, failure_tags, new_block


class ModelBuilder(Handle):
    """The model's root element. The same calls give the same bytes."""

    def __init__(self, name: str) -> None:
        self._start(
            load(Path("new.uml"), Diagnostics(), read=InMemory({"new.uml": blank_model(name)})), is_new=True
        )

    @classmethod
    def open(cls, path: str | PathLike[str]) -> ModelBuilder:
        return cls._on(load(Path(path), Diagnostics()))

    @classmethod
    def _on(cls, model: Model, new_editor: NewEditor | None = None) -> ModelBuilder:
        builder = cls.__new__(cls)
        builder._start(model, False, new_editor)
        return builder

    def _start(self, model: Model, is_new: bool, new_editor: NewEditor | None = None) -> None:
        space, document = Workspace(model, is_new, new_editor), model.documents[0]
        space.editor(document)  # refuses a dialect that cannot be written
        root = model.element(document, document.models[0])
        super().__init__(space, document, root.node, root.metaclass, root.id, root.name)

    def find(self, name: str, metaclass: str | None = None) -> Handle:
        """An element of the opened model, by its name, the end of its qualified name, or its xmi:id."""
        return self._handle(self._find(name, metaclass))

    def find_block(self, name: str) -> Block:
        return Block._of(self._space, self._find(name, "Class"))

    def _handle(self, element: Element) -> Handle:
        return Handle._of(self._space, element)

    def _find(self, name: str, metaclass: str | None) -> Element:
        model, last = self._space.model, name.rpartition("::")[2]
        candidates = model.elements(*filter(None, [metaclass]))
        found = [
            e
            for e in candidates
            if e.id == name or (e.name == last and f"::{e.qualified_name}".endswith(f"::{name}"))
        ]
        if len(found) != 1:
            raise ValueError(
                f"{len(found)} elements are called {name}: {', '.join(e.qualified_name for e in found)}"
            )
        return found[0]

    def use(self, profile: str) -> None:
        """Apply one of mbsa's profiles to the model. Applying a stereotype does so too."""
        self._space.editor(self._document).use(profile)

    def package(self, name: str) -> Handle:
        return self.add("packagedElement", "Package", name)

    def block(
        self,
        name: str,
        *,
        failure_rate: float | None = None,
        recovery_rate: float | None = None,
        frequency: float | None = None,
        transient: bool = False,
        package: Handle | None = None,
    ) -> Block:
        """Rates are per hour."""
        block = new_block(package or self, name)
        tags = failure_tags(failure_rate, recovery_rate, frequency, transient)
        return block.apply("UDP", "UdpComponent", **tags) if tags else block

    def mission(
        self,
        name: str = "Mission",
        *,
        system: Handle | None = None,
        time_unit: Literal["s", "min", "h"] = "s",
    ) -> Mission:
        mission = self._add(Mission, "packagedElement", "Activity", name, {})
        mission._package = self
        return mission.apply("UDP", "UdpMission", timeUnit=time_unit, system=system)

    def requirement(
        self,
        id: str,
        name: str = "",
        text: str = "",
        *,
        parts: Iterable[Handle] = (),
        phases: Iterable[Handle] = (),
        metric: Literal["probability", "number_of_failures", "downtime", "mttf"] = "probability",
        limit: float | None = None,
        scope: Literal["before", "during"] = "before",
        step_range: str | None = None,
        derived_from: Iterable[Handle] = (),
    ) -> Handle:
        """With a `limit` it is a UDP requirement; without, apply another method's stereotype to it."""
        requirement = self.add("packagedElement", "Class", name or id)
        requirement.apply("SysML", "Requirement", id=id, text=text or None)
        if limit is not None:
            stereotype = {each: stereotype for stereotype, each in METRICS.items()}[metric]
            requirement.apply("UDP", stereotype, value=float(limit), scope=scope)
            if step_range:
                requirement.apply("UDP", stereotype, stepRange=step_range)
        for kind, clients in (("Satisfy", parts), ("Refine", phases)):
            for client in clients:
                self.relate(kind, client, requirement)
        for source in derived_from:
            self.relate("DeriveReqt", requirement, source)
        return requirement

    def aircraft(
        self,
        system: Handle,
        category: str | None = None,
        *,
        life_flights: int | None = None,
        life_hours: float | None = None,
        flight_hours: float | None = None,
    ) -> None:
        """The category, such as "vtolEnhanced", gives the budgets. `flight_hours` is for a model with no mission."""
        hours = {"lifeHours": life_hours, "flightHours": flight_hours}
        tags = {tag: float(value) for tag, value in hours.items() if value is not None}
        system.apply("Certification", "Aircraft", category=category, lifeFlights=life_flights, **tags)

    def term(self, name: str, logic: str) -> Handle:
        """A named piece of logic, which other logic writes in quotes."""
        return self.add("packagedElement", "Class", name).apply("Certification", "Term", logic=logic)

    def failure_condition(
        self,
        id: str,
        name: str,
        severity: Literal["catastrophic", "hazardous", "major", "minor", "noEffect"],
        *lines: str,
        text: str = "",
        budget: float | None = None,
        latency_limit: float | None = None,
        residual_risk_limit: float | None = None,
    ) -> Handle:
        """Each line is an alternative, such as "take-off, landing: count(lost(rotor)) >= 2"."""
        limits = {"budget": budget, "latencyLimit": latency_limit, "residualRiskLimit": residual_risk_limit}
        tags = {tag: float(value) for tag, value in limits.items() if value is not None}
        requirement = self.requirement(id, name, text)
        return requirement.apply(
            "Certification", "FailureCondition", severity=severity, logic=list(lines), **tags
        )

    def no_single_failure(self, id: str, name: str, *conditions: Handle, text: str = "") -> Handle:
        """With no conditions named, it holds for all that are catastrophic."""
        requirement = self.requirement(id, name, text)
        return requirement.apply("Certification", "NoSingleFailure", conditions=list(conditions) or None)

    def relate(self, kind: str, client: Handle, supplier: Handle) -> Handle:
        """SysML's Satisfy, Refine, DeriveReqt or Allocate, from the client to the supplier."""
        return self.add("packagedElement", "Abstraction", client=client, supplier=supplier).apply(
            "SysML", kind
        )

    def changes(self, path: str | PathLike[str] | None = None) -> dict[Path, bytes]:
        """The files that `save` would write, with the profiles that are missing beside the model."""
        space = self._space
        if (path is None) == space.is_new and (space.is_new or Path(path or "") != self._document.path):
            raise ValueError("a new model needs a path, and an opened one is saved where it is")
        files: dict[Path, bytes] = {}
        for document, editor in space.editors.items():
            target = Path(path) if path and space.is_new else document.path
            for profile, data in editor.profiles_to_write().items():
                files[target.parent / profile.name if space.is_new else profile] = data
            if (data := editor.result()) != document.data or space.is_new:
                files[target] = data
        return files

    def save(self, path: str | PathLike[str] | None = None, *, diagrams: bool = False) -> Path:
        """Atomic; an opened model is refused if one of its files has changed meanwhile.

        With `diagrams`, the model is also drawn for Papyrus, unless it has diagrams that Papyrus has saved.
        """
        files, space = self.changes(path), self._space
        target = Path(path) if path else self._document.path
        target.parent.mkdir(parents=True, exist_ok=True)
        save_files(files, {} if space.is_new else {each.path: each.data for each in space.model.documents})
        if diagrams:
            from mbsa.modelling.diagrams import diagram_files, may_draw

            save_files(diagram_files(load(target, Diagnostics())) if may_draw(target) else {}, {})
        return target
