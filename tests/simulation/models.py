"""Small models whose answers are known in closed form."""

from mbsa.checking.prepare import prepare
from mbsa.core.diagnostics import InputError
from mbsa.core.settings import Settings
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.solvers.simulation.sampling import SimulationOptions
from mbsa.studies.simulate import simulate
from tools.charts import Chart


class Plant:
    """A system that is Up until it is Down, and a requirement on that."""

    def __init__(self, folder, states=("Up",), time=10.0, limit=0.5):
        self.path = folder / "model.uml"
        self.m = ModelBuilder("Model")
        self.block = self.m.block("Plant")
        self.chart = Chart(self.block, states)
        (self.down,) = self.chart.ends("Down")
        self.requirement = self.m.requirement("R1").apply(
            "Dynamics", "EndStateProbability", value=limit, endStates=[self.down], time=time
        )

    def units(self, count, rate, down_at=None):
        self.unit_block = self.m.block("Unit", failure_rate=rate)
        self.block.part("unit", self.unit_block, count=count)
        chart = Chart(self.unit_block, ["Working", "Failed"])
        self.failure = chart.event("Working", "Failed", "fails", "Failure")
        self.chart.transition("Up", "Down", "too few", f"count(unit is Failed) >= {down_at or count}")
        return chart

    def part(self, name, rate=None, states=("Working", "Failed"), **tags):
        """A part of its own block, with a «Failure» if it has a rate."""
        block = self.m.block(name.title(), failure_rate=rate, **tags)
        self.block.part(name, block)
        chart = Chart(block, states)
        if rate:
            chart.event(*states[:2], "fails", "Failure")
        return chart

    def project(self, *overrides):
        if not self.path.exists():
            self.m.save(self.path)
        return Project.open(self.path, overrides=overrides)

    def task(self, *overrides):
        return prepare(self.project(*overrides))[0]

    def outlook(self, route="simulation", histories=8000, seed=0, physics=None, how=None, **options):
        how = how or SimulationOptions(histories=histories)
        return simulate(self.project(), Settings(seed=seed, physics=physics), route=route, how=how, **options)

    def estimate(self, *arguments, **options):
        study = self.outlook(*arguments, **options).study
        return study.estimate([0], len(study.moments) - 1)

    def first_end(self, **options):
        """When a model without chance events ends."""
        return self.outlook(histories=2, **options).study.sample.biased.log[0][-1][0]


def codes(action):
    try:
        action()
    except InputError as problem:
        return {each.code for each in problem.diagnostics if each.severity == "error"}
    return set()


def agrees(estimate, expected, precision=0.1):
    """Within four standard errors, and precise enough for that to mean something."""
    error = (estimate.upper - estimate.lower) / 2 / 1.96
    return abs(estimate.value - expected) <= 4 * error and error <= precision * expected
