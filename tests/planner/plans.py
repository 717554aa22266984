from mbsa.studies.planner.planning import list_scenarios
from mbsa.studies.planner.scenario import Plan


def make_plan(project, revisits=0, to=None, limit=1000):
    listing = list_scenarios(project, level="component", revisits=revisits, to=to, limit=limit)
    return Plan(list(listing), listing.cut_off)
