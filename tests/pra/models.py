"""Small PRA models, built and solved."""

import math

from mbsa.checking.prepare import find_tasks, prepare
from mbsa.core.results import RequirementResult
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from tests.support import SAMPLES

FOLDER = SAMPLES / "spacecraft_pra"


def failing(hazard):
    return -math.expm1(-hazard)


def opened(craft, folder):
    craft.model.save(folder / "model.uml")
    return Project.open(folder / "model.uml")


def solved(task):
    return RequirementResult(task.claim, task.solve(Settings()), task.fingerprint)


def results(craft, folder):
    return {task.claim.id: solved(task) for task in prepare(opened(craft, folder))}


def over(hours, craft, folder):
    craft.require("R1", "Risk", 0.5, missionTime=hours)
    return results(craft, folder)["R1"]


def findings(craft, folder):
    project = opened(craft, folder)
    find_tasks(project)
    return [(each.code, each.message) for each in project.diagnostics]


def scenarios(result):
    return {each["scenario"]: each for each in result.solution.details["scenarios"]}


def unit(craft, name, rate=0.0, count=1, **data):
    """A part of a block of its own, and its failure state."""
    block, failed = craft.unit(name.title(), "Failed", rate, **data)
    return craft.system.part(name, block, count=count), failed


def standby(craft, members, **tags):
    craft.note("Spares").apply("PRA", "Redundancy", members=members, kind="standby", **tags)
