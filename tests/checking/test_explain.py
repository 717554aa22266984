import math

from tests.models import fails
from tests.support import DELIVERY, close_to, run, run_json


def voted(bench, limit):
    bench.part("channel", 1e-2, 2), bench.part("voter", 1e-4, required=1), bench.part("user", 1e-5)
    bench.vehicle.connect("channel.out", "voter.in"), bench.vehicle.connect("voter.out", "user.in")
    bench.fly(bench.mission.phase("first", 4), bench.mission.phase("second", 6))
    bench.check("user", limit=limit)
    return run_json("explain", bench.path, "user")


def risk(channel=1e-2, series=1.1e-4, hours=10):
    return 1 - (1 - fails(channel, hours) ** 2) * math.exp(-series * hours)


def test_shares_combinations_and_sensitivities(bench):
    found = voted(bench, 0.5)
    parts = {each["name"]: each["share"] for each in found["parts"]}
    assert parts["channel[1]"] == close_to(1 - risk(channel=0) / risk())
    assert parts["voter"] == close_to(1 - risk(series=1e-5) / risk())
    assert {key: found["phases"][0][key] for key in ("name", "share", "estimated", "contribution")} == {
        "name": "first",
        "share": close_to(risk(hours=4) / risk()),
        "estimated": False,
        "contribution": close_to(risk(hours=4) / risk()),
    }
    pair = found["combinations"][0]
    assert (pair["faults"], pair["value"]) == (["channel[1]", "channel[2]"], close_to(fails(1e-2) ** 2))
    assert pair["paths"][1] == ["channel[2]", "voter.in", "voter", "user"]
    slope = math.log(risk(channel=1.0001e-2) / risk()) / math.log(1.0001)
    assert found["sensitivities"][0] == {"name": "Channel", "rate": 1e-2, "elasticity": close_to(slope, 1e-3)}
    assert found["remedies"] is None


def test_the_needed_rate_just_passes(bench):
    (remedy,) = voted(bench, 5e-3)["remedies"]
    assert remedy["name"] == "Channel"
    assert risk(channel=remedy["needed_rate"]) <= 5e-3 < risk(channel=remedy["needed_rate"] * 1.01)


def test_when_no_single_part_can_do_it(bench):
    assert voted(bench, 1e-4)["remedies"] == []
    assert "No single part" in run("explain", bench.path, "user").stdout


def test_an_unknown_requirement_gets_a_suggestion():
    done = run("explain", DELIVERY, "R22")
    assert (done.returncode, "did you mean R2?" in done.stderr) == (2, True)


def test_a_sweep_follows_the_closed_form_and_writes_nothing(bench):
    bench.part("a", 1e-3), bench.check("a", limit=0.05)
    before = bench.path.read_bytes()
    swept = run_json("sweep", bench.path, "A.failureRate=1e-4:1e-2", "--logarithmic", "--points", 3)
    assert [point["requirements"][0]["value"] for point in swept["points"]] == close_to(
        [fails(r) for r in (1e-4, 1e-3, 1e-2)]
    )
    assert [point["verdict"] for point in swept["points"]] == ["pass", "pass", "fail"]
    assert run("sweep", bench.path, "fly.time=1:2:5", "-f", "csv").stdout.count("pass") == 3
    assert run("sweep", bench.path, "fly.time=5:0:1").returncode == 2
    assert bench.path.read_bytes() == before


def test_explain_and_sweep_obey_the_settings_file(bench):
    bench.part("a", 1e-3), bench.fly(bench.mission.phase("fly", 0.01)), bench.check("a", limit=0.05)
    bench.path.with_name("mbsa.toml").write_text("max_states = 1\n")
    for command in (("explain", bench.path, "a"), ("sweep", bench.path, "fly.time=0.01,0.02")):
        assert run(*command, "--no-reduce").returncode == 3
        assert run(*command, "--no-reduce", "--max-states", 1000).returncode == 0


def test_wide_bounds_give_no_figures_that_only_look_exact(bench):
    """Two strings of recovering parts: within this budget, the lower bound sees no pair of faults."""
    bench.part("user", 1e-9, required=1)
    for string in "ab":
        for at in range(6):
            bench.part(f"{string}{at}", 1e-4 * (1 + at), recovery_rate=0.01)
        for at in range(6):
            bench.vehicle.connect(f"{string}{at}.out", f"{string}{at + 1}.in" if at < 5 else "user.in")
    bench.check("user", limit=1e-9)
    found = run_json("explain", bench.path, "user", "--max-states", 40, "--solver", "chain")
    assert found["requirement"]["upper"] > 100 * found["requirement"]["lower"]
    assert 0.5 < found["combinations"][0]["share"] / (6 / 21) ** 2 < 1.05
    assert found["parts"][0]["estimated"] and found["parts"][0]["share"] == close_to(6 / 21, 0.1)
    assert {each["elasticity"] for each in found["sensitivities"]} == {None}
    assert found["sensitivities"][0]["rate"] == close_to(6e-4)
    assert found["remedies"] is None
