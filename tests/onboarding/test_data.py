"""Tables beside a model: what they add, and that `annotate` writes the same."""

import math
import random
import subprocess

import pytest

import mbsa
from mbsa.core.settings import Tables
from mbsa.design.project import Project
from mbsa.onboarding.annotate import annotate
from mbsa.onboarding.initialise import with_system
from mbsa.onboarding.tables.template import workbook
from tests.models import codes, delivery, fails
from tests.onboarding.books import book, empty_model
from tests.support import SAMPLES, close_to, run, run_json

DRONE = {
    "parts": """
        assembly | part     | block    | count
        Drone    | battery  | Battery  |
        Drone    | nav      | Nav      |
        Nav      | imu      | Imu      | 3
        Drone    | computer | Computer |
        Drone    | camera   | Camera   |""",
    "rates": """
        block    | failure rate
        Battery  | 1e-3
        Imu      | 2e-2
        Computer | 2e-3
        Camera   | 5e-2""",
    "flows": """
        assembly | from         | to       | port | required
        Nav      | imu          | Nav      | fix  | 2
                 | nav.fix, battery | computer
                 | battery      | camera""",
    "mission": """
        phase  | duration (min) | load | off
        climb  | 30             | 2    | camera
        survey | 2 h            |      |""",
    "limits": """
        requirement | limit | metric      | part
        R1          | 0.1   | probability | computer
        R2          | 0.1   | probability | camera""",
}


def two_of_three(q):
    return 3 * q**2 - 2 * q**3


def values(folder, **sheets):
    result = mbsa.check(empty_model(folder), write=False, data=[book(folder / "t.xlsx", **DRONE | sheets)])
    return {each.id: each.value for each in result.requirements}


def refusal(folder, **sheets):
    with pytest.raises(mbsa.InputError) as raised:
        values(folder, **sheets)
    return raised.value.diagnostics[0]


def test_a_vehicle_from_tables_alone_beside_the_model_and_in_it(tmp_path):
    path, table = empty_model(tmp_path), book(tmp_path / "t.xlsx", **DRONE)
    before = path.read_bytes()
    beside = mbsa.check(path, write=False, data=[table])
    assert beside["R1"].value == close_to(1 - (1 - fails(3e-3, 3)) * (1 - two_of_three(fails(2e-2, 3))))
    assert beside["R2"].value == close_to(-math.expm1(-1e-3 * 3 - 5e-2 * 2))
    assert (codes(beside), path.read_bytes()) == ([], before)
    assert annotate(path, table).diagnostics == ()
    for inside in (mbsa.check(path, write=False), mbsa.check(path, write=False, data=[table])):
        assert [each.fingerprint for each in inside.requirements] == [
            each.fingerprint for each in beside.requirements
        ]
    assert annotate(path, table).files == ()


@pytest.mark.parametrize("seed", range(5))
def test_random_votes_and_missions(tmp_path, seed):
    draw = random.Random(seed)
    count, rate = draw.randint(2, 5), 10 ** draw.uniform(-6, -1)
    required = draw.randint(1, count)
    phases = [
        (draw.randint(1, 90), draw.choice(["s", "min", "h"]), draw.choice([1, 0.5, 3])) for _ in range(3)
    ]
    found = values(
        tmp_path,
        parts=f"assembly|part|block|count\nDrone|rotor|Rotor|{count}",
        rates=f"block|FIT\nRotor|{rate * 1e9}",
        flows=f"from|to|port|required\nrotor|Drone|lift|{required}",
        mission="phase|duration|load\n"
        + "\n".join(f"p{at}|{t} {u}|{k}" for at, (t, u, k) in enumerate(phases)),
        limits="requirement|limit|metric|part\nR1|0.5|probability|Drone",
    )
    q = fails(rate, sum(time * load / {"s": 3600, "min": 60, "h": 1}[unit] for time, unit, load in phases))
    lost = range(count - required + 1, count + 1)
    assert found["R1"] == close_to(
        sum(math.comb(count, n) * q**n * (1 - q) ** (count - n) for n in lost), 1e-7
    )


BRANCHES = """
    phase  | hours | next | branch to | probability | if lost
    out    | 1     |      | home      |             | camera
    out    |       |      | end       | 0.25        |
    survey | 4     |      |
    home   | 2     |      |"""


def test_branches_by_chance_and_on_a_lost_part(tmp_path):
    sheets = {
        "mission": BRANCHES,
        "flows": "from|to\nnav|camera",
        "rates": DRONE["rates"].replace("2e-2", "0"),
    }
    lost = fails(5e-2, 1)
    expected = lost * fails(2e-3, 3) + (1 - lost) * (0.25 * fails(2e-3, 1) + 0.75 * fails(2e-3, 7))
    assert values(tmp_path, **sheets)["R1"] == close_to(expected)
    annotate(tmp_path / "model.uml", tmp_path / "t.xlsx")
    assert mbsa.check(tmp_path / "model.uml", write=False, data=[tmp_path / "t.xlsx"])[
        "R1"
    ].value == close_to(expected)


def test_a_control_character_in_a_new_name(tmp_path):
    (table := tmp_path / "m.csv").write_text("phase,hours\n\x1b[32mfly,3\n")
    assert "add the phase" in annotate(empty_model(tmp_path), table).changes[0].text


def test_a_column_of_sources_does_not_make_failure_data_of_another_table(tmp_path):
    table = book(tmp_path / "t.xlsx", one="block|state|source\nGps|Jammed|Field data")
    assert [each.text for each in annotate(delivery(tmp_path), table).changes] == [
        "Gps: add the state Jammed"
    ]


def test_some_instances_off(tmp_path):
    found = values(tmp_path, mission="phase|hours|off\nfly|3|1 of nav.imu")
    assert found["R1"] == close_to(fails(3e-3 + 2 * 2e-2, 3))


def test_a_common_cause(tmp_path):
    found = values(tmp_path, common_causes="common cause|members|beta\nOne batch|nav.imu|10 %")
    assert found["R1"] == close_to(1 - (1 - fails(3e-3 + 2e-3, 3)) * (1 - two_of_three(fails(1.8e-2, 3))))


def test_a_cold_spare_and_causes_named_as_block_dot_part(bench):
    bench.part("pump", 1e-2, 2), bench.part("computer", 0), bench.fly(), bench.model.requirement("P1")
    table = book(
        bench.path.with_suffix(".xlsx"),
        spares="spares|members|swap failure\nPumps|Vehicle.pump|0.1",
        violations="requirement|risk limit|function|performer|constraint|causes|at least\n"
        "P1|0.5|Cool|Vehicle.computer|Flow|{Vehicle.pump}|2",
    )
    found = mbsa.check(bench.model.save(bench.path), write=False, data=[table])
    assert found["P1"].value == close_to(1 - math.exp(-0.1) * (1 + 0.9 * 0.1))


@pytest.mark.parametrize(
    ("sheet", "old", "new", "place", "words"),
    [
        ("rates", "Camera   | 5e-2", "Camera", "parts, row 6", "no failure rate"),
        (
            "flows",
            "| battery      | camera",
            "| batery | camera",
            "flows, row 4, column B",
            "did you mean battery",
        ),
        ("flows", "| battery      | camera", "| nav.imu[1] | camera", "flows, row 4, column B", "index"),
        (
            "flows",
            "| battery      | camera",
            "| battery | camera | | 1",
            "flows, row 4, column E",
            "needs a port",
        ),
        (
            "flows",
            "| battery      | camera",
            "| nav.imu | nav.fix",
            "flows, row 4, column C",
            "under `assembly`",
        ),
        ("mission", "duration (min)", "duration", "mission, row 2, column B", "no unit"),
        ("mission", "survey | 2 h", "survey | 0", "mission, row 3, column B", "no time"),
        ("mission", "survey | 2 h", "CLIMB | 2 h", "mission, row 3, column A", "already given"),
        ("mission", "| camera", "| 4 of nav.imu", "mission, row 2, column D", "3 part instances"),
        ("mission", "phase  |", "leg |", "mission", "no row is a header"),
        ("limits", "| camera", "| nav.imu[2]", "limits, row 3, column D", "cannot be told from"),
        ("limits", "probability | camera", "probability", "limits, row 3, column A", "no 'R2'"),
    ],
)
def test_a_slip_names_its_cell(tmp_path, sheet, old, new, place, words):
    assert old in DRONE[sheet]
    found = refusal(tmp_path, **{sheet: DRONE[sheet].replace(old, new)})
    assert found.location.file.endswith("t.xlsx")
    assert found.location.element.startswith(place) and words in found.message + found.fix


def test_a_misspelt_assembly_does_not_take_a_part_out_of_the_system(tmp_path):
    found = refusal(tmp_path, parts=DRONE["parts"] + "\nDorne|brake|Battery", system="system\nDrone")
    assert "Dorne is no part of Drone" in found.message


def test_a_finding_of_the_analysis_points_at_the_row(tmp_path):
    found = refusal(tmp_path, common_causes="common cause|members|beta\nOne batch|computer|0.1")
    assert (found.code, found.location.line) == ("common-cause-group", 2)
    assert found.location.file.endswith("t.xlsx") and found.location.element.startswith(
        "common causes, row 2"
    )


@pytest.mark.parametrize(
    "text",
    [
        "block|failure rate\nGps|0.02",
        "part|count\nUAV.gps|0\nmotor|5",
        "system\nGps",
        "phase|seconds\nloiter|3",
        "phase|load\ntakeoff|7",
        "phase|off\ntakeoff|gps",
        "phase|next\ntakeoff|end",
        "from|to\ncontrol.position|gps.out",
        "requirement|limit\nR1|0.5",
    ],
)
def test_a_table_that_contradicts_the_model_names_both(tmp_path, text):
    with pytest.raises(mbsa.InputError) as raised:
        mbsa.check(delivery(tmp_path), data=[book(tmp_path / "t.xlsx", one=text)])
    found = raised.value.diagnostics[0]
    assert found.code == "table-contradiction" and found.location.file.endswith("t.xlsx")
    assert "delivery.uml:" in found.message


def test_two_tables_may_agree_but_not_differ(tmp_path):
    path, first = empty_model(tmp_path), book(tmp_path / "t.xlsx", **DRONE)
    (second := tmp_path / "more.csv").write_text("block,MTTF\nBattery,1000\n")
    assert mbsa.check(path, write=False, data=[first, second]).verdict == "pass"
    second.write_text("block,MTTF\nBattery,2000\n")
    with pytest.raises(mbsa.InputError, match=r"(?s)more\.csv:2.*t\.xlsx:2"):
        mbsa.check(path, data=[first, second])


def test_an_id_survives_a_renaming_but_not_a_deletion(tmp_path):
    path = delivery(tmp_path)
    gps = next(each for each in Project.open(path).model.elements("Class") if each.name == "Gps").id

    def recovery(row):
        table = book(tmp_path / "t.xlsx", rates=f"block|recovery rate|element id\n{row}")
        return Project.open(path, tables=Tables((table,))).named("gps")[0].recovery_rate

    before = Project.open(path).named("gps")[0].recovery_rate or 3
    assert recovery(f"Old name|{before}|{gps}") == before
    for row, words in ((f"Imu|3|{gps}", "the row names"), ("Gps|3|_gone", "has the id _gone")):
        with pytest.raises(mbsa.InputError, match=words):
            recovery(row)


@pytest.mark.parametrize(
    "name", ["rc_car/model.uml", "spacecraft_pra/spacecraft.uml", "hexacopter/model.uml"]
)
def test_the_workbook_of_init_says_what_the_model_says(tmp_path, name):
    sample = SAMPLES / name
    (table := tmp_path / "t.xlsx").write_bytes(workbook(with_system(sample, None)))
    found = annotate(sample, table, dry_run=True)
    assert (found.changes, found.diagnostics) == ((), ())
    assert [
        each for each in Project.open(sample, tables=Tables((table,))).diagnostics if "table" in each.code
    ] == []


def git(folder, *words):
    subprocess.run(
        ["git", "-c", "user.name=t", "-c", "user.email=t@t", *words],
        cwd=folder,
        check=True,
        capture_output=True,
    )


def test_the_settings_file_the_cache_and_a_changed_cell_in_git(tmp_path):
    path, table = empty_model(tmp_path), book(tmp_path / "t.xlsx", **DRONE)
    (tmp_path / "mbsa.toml").write_text('[data]\n"model.uml" = ["t.xlsx"]\n')
    assert mbsa.check(path, write=False).verdict == "pass"
    for words in (["init"], ["add", "."], ["commit", "-m", "first"]):
        git(tmp_path, *words)
    batch = ["batch", "model.uml", "--cache", "cache", "--jobs", 1]
    assert run(*batch, cwd=tmp_path).returncode == 0
    book(table, **DRONE | {"rates": DRONE["rates"].replace("2e-3", "9e-2")})
    assert run(*batch, cwd=tmp_path).returncode == 1
    found = run_json("diff", "HEAD:model.uml", "model.uml", "--no-cache", cwd=tmp_path)
    (edit,) = found["edits"]
    assert (edit["text"], edit["file"], edit["line"]) == ("Computer.failureRate 2e-3 → 9e-2", "t.xlsx", 4)
    assert found["requirements"][0]["edits"][0]["share"] == close_to(1)


def test_a_renamed_model_does_not_lose_its_tables_in_silence(tmp_path):
    (tmp_path / "mbsa.toml").write_text('[data]\n"old.uml" = ["t.xlsx"]\n')
    with pytest.raises(mbsa.InputError, match=r"old\.uml, which is not found"):
        mbsa.check(delivery(tmp_path), write=False)
