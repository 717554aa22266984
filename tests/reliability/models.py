"""Functions, phases and requirements for the bench."""

import mbsa


def function(bench, name, needs, required=None):
    logic = {"logic": "kOfN", "required": required} if required else {}
    return bench.model.add("packagedElement", "Activity", name).apply(
        "Reliability", "Function", needs=needs, **logic
    )


def phase(bench, name, time, *needs, required=None, load=1, **tags):
    """One that requires a function of its own."""
    needed = function(bench, f"to {name}", list(needs), required)
    found = bench.mission.phase(name, time, load=load)
    return found.apply("Reliability", "PhaseFunctions", functions=[needed], **tags)


def require(bench, value=1e-6, phases=(), **tags):
    requirement = bench.model.requirement("M", phases=list(phases))
    return requirement.apply("Reliability", "MissionReliability", value=value, **tags)


def monitor(bench, limit, **options):
    return mbsa.MissionMonitor(bench.model.save(bench.path), limit=limit, **options)
