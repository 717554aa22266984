"""A loaded model with its system model: what every analysis starts from."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.core.results import PROBABILITIES, Claim
from mbsa.core.settings import Tables
from mbsa.design import rules
from mbsa.design.blocks import Blocks
from mbsa.design.causes import report_lost_causes
from mbsa.design.common_causes import read_common_causes
from mbsa.design.configurations import Configurations
from mbsa.design.flows import FlowReader
from mbsa.design.instances import Expansion
from mbsa.design.metamodel import Part, Phase, Requirement, System
from mbsa.design.mission import MissionReader, find_activity
from mbsa.design.overrides import apply_overrides
from mbsa.design.requirements import METRICS, Relations, RequirementReader, identity
from mbsa.design.system_block import system_block
from mbsa.formats.files import Files
from mbsa.formats.xmi.loader import load
from mbsa.formats.xmi.model import Application, Element, Model
from mbsa.onboarding.tables.beside import merge_beside


class Project:
    """Problems are gathered in `diagnostics`; the system model is sound only if no error is among them."""

    def __init__(self, model: Model, diagnostics: Diagnostics, top: Element | None = None) -> None:
        self._top = top
        self.model = model
        self.diagnostics = diagnostics
        self.blocks = Blocks(model, diagnostics)
        self.derived: dict[object, Any] = {}
        """What later layers have made of the project, so that each is made once."""
        self._phases: dict[Element, list[Phase]] = {}
        self._requirements: dict[Element, Requirement] = {}
        self._elements: dict[Requirement, Element] = {}

    @classmethod
    def open(
        cls,
        path: str | PathLike[str],
        *,
        overrides: Iterable[str] = (),
        tables: Tables | None = None,
        read: Files | None = None,
    ) -> Project:
        diagnostics = Diagnostics()
        model = load(Path(path), diagnostics, read=read)
        merge_beside(model, tables or Tables(), read or Files())
        apply_overrides(model, overrides, diagnostics)
        return cls(model, diagnostics)

    @cached_property
    def _activity(self) -> Element | None:
        return find_activity(self.model, self.diagnostics)

    @cached_property
    def _relations(self) -> Relations:
        return Relations(self.model, self.diagnostics)

    @cached_property
    def _expansion(self) -> Expansion:
        try:
            return Expansion(
                self._top or system_block(self.model, self.blocks), self.blocks, self.diagnostics
            )
        except InputError as problem:
            self.diagnostics.extend(problem.diagnostics)
            raise InputError(self.diagnostics) from None

    @cached_property
    def system(self) -> System:
        model, expansion, diagnostics = self.model, self._expansion, self.diagnostics
        root = expansion.root.part
        system = System(origin=root.origin, name=root.path, root=root)
        system.flows.extend(FlowReader(model, self.blocks, expansion, diagnostics).read())
        report_lost_causes(model, diagnostics)
        system.common_causes.extend(read_common_causes(model, expansion.of, diagnostics))
        if self._activity:
            configurations = Configurations(model, self.blocks, expansion.root, diagnostics)
            reader = MissionReader(model, expansion.of, configurations, diagnostics)
            system.mission = reader.read(self._activity)
            if system.mission:
                configurations.read_alternatives(model)
                configurations.check_unused(model)
            system.configurations.extend(list(configurations.read.values()))
            self._phases.update(reader.phases)
        for application in model.applications("UDP"):
            for stereotype, metric in METRICS.items():
                if application.is_a("UDP", stereotype):
                    requirement = self._reader().limited(application, metric)
                    system.requirements.append(requirement)
                    self._requirements[application.base] = requirement
                    self._elements[requirement] = application.base
        return system

    def _reader(self) -> RequirementReader:
        return RequirementReader(self._relations, self._expansion.of, self._phases, self.diagnostics)

    @property
    def parts(self) -> list[Part]:
        """All instances, the system first."""
        return [instance.part for instance in self._expansion.all]

    @cached_property
    def holders(self) -> dict[Part, tuple[Element, ...]]:
        """For each part, its property and its block with all that they redefine and specialise, nearest first."""
        return {
            each.part: tuple(self.blocks.holders(each.feature, each.block)) for each in self._expansion.all
        }

    def annotation(self, part: Part, profile: str, stereotype: str) -> Application | None:
        """The application that is nearest to the part."""
        found = (holder.application(profile, stereotype) for holder in self.holders[part])
        return next(filter(None, found), None)

    def instances(self, element: Element) -> list[Part]:
        """Of a part property, or of a block and its specialisations."""
        return list(self._expansion.of.get(element, ()))

    def named(self, text: str) -> list[Part]:
        return self._expansion.named(text)

    def phases(self, element: Element) -> list[Phase]:
        """Of an action, or of the activity that it calls."""
        return list(self._phases.get(element, ())) if self.system.mission else []

    def related(self, element: Element, kind: str) -> list[Element]:
        """The clients of the «Satisfy», «Refine», «DeriveReqt» or «Allocate» links that `element` supplies."""
        return self._relations.clients(element, kind)

    def requirement(self, element: Element) -> Requirement:
        system = self.system
        if element not in self._requirements:
            self._requirements[element] = self._reader().traced(element)
            self._elements[self._requirements[element]] = element
            system.requirements.append(self._requirements[element])
        return self._requirements[element]

    def element_of(self, requirement: Requirement) -> Element:
        return self._elements[requirement]

    def claim(
        self, element: Element, *, metric: str, limit: float, unit: str = "", at_least: bool = False
    ) -> Claim:
        identifier, name, text = identity(element)
        where = element.location
        if limit <= 0 or (limit > 1 and metric in PROBABILITIES):
            why = ", which is also how an unfilled one is saved" if limit == 0 else ""
            fix = "set `value` above 0" + (", and to at most 1" if metric in PROBABILITIES else "")
            self.diagnostics.add(rules.LIMIT, where, f"the limit of {identifier} is {limit:g}{why}", fix)
        elif limit == 1 and metric in PROBABILITIES and not at_least:
            self.diagnostics.add(
                rules.TRIVIAL_LIMIT, where, f"the limit of {identifier} is 1", "set a real limit"
            )
        return Claim(
            id=identifier,
            name=name,
            text=text,
            metric=metric,
            unit=unit,
            limit=limit,
            at_least=at_least,
            location=where,
        )
