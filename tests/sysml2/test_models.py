"""Whole SysML v2 models: the sample, the library, other people's files, stored verdicts and the gate."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from typer.testing import CliRunner

import mbsa
from mbsa.cli.app import create_app
from mbsa.core.diagnostics import Diagnostics
from mbsa.formats.sysml2.files import models_among, sources_in, verdict_file
from mbsa.formats.xmi.loader import load
from tests.support import CORPUS, ROOT, SAMPLES, close_to, needs_corpus
from tests.sysml2.test_forms import BASE, RATE

SAMPLE = SAMPLES / "uav_delivery_v2" / "delivery.sysml"
BY_BRUTE_FORCE = [
    3.8880374e-4,
    2.8733026e-3,
    9.4437080e-4,
    1.7183969e-3,
    8.3429774e-4,
    1.4610568e-2,
    3.4909466e5,
]
PASSING = BASE.replace("value = 1e-4", "value = 1e-2")


def run(*arguments):
    return CliRunner().invoke(create_app(arguments[0]), [str(each) for each in arguments])


def git(*arguments):
    subprocess.run(["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments], check=True)


def test_the_sample_gives_the_values_of_its_xmi():
    result = mbsa.check(SAMPLE, write=False)
    assert [each.value for each in result.requirements] == close_to(BY_BRUTE_FORCE, 1e-6)
    assert not result.diagnostics


def test_verdicts_are_stored_beside_the_model_and_go_stale(tmp_path):
    (path := tmp_path / "delivery.sysml").write_text(PASSING)
    assert run("check", path).exit_code == 0
    assert path.read_text() == PASSING
    assert run("check", path, "--verify").exit_code == 0
    path.write_text(path.read_text().replace(RATE, "failureRate = 2e-3;"))
    stale = run("check", path, "--verify")
    assert stale.exit_code != 0 and "verdict-stale" in stale.output
    # Under another name the parser gets the verdicts too, so they must be valid text whose names all resolve.
    (tmp_path / "delivery.verdicts.sysml").rename(tmp_path / "results.sysml")
    assert json.loads(run("inspect", tmp_path, "--format", "json").stdout)["counts"]["unresolved"] == 0


def test_the_hook_and_diff_see_a_change_in_any_file_of_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    monkeypatch.setenv("MBSA_CACHE_KEY", "key")
    Path("uav/data").mkdir(parents=True)
    Path("uav/uav.sysml").write_text(PASSING.replace(f"@FailureData {{ {RATE} }}", ""))
    rates = f"package Rates {{ metadata g : Mbsa::FailureData about P::Source {{ {RATE} }} }}"
    Path("uav/data/rates.sysml").write_text(rates)
    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", "First")
    Path("uav/data/rates.sysml").write_text(rates.replace("1e-3", "5e-2"))
    assert run("batch", "--affected", "uav/data/rates.sysml", "--jobs", "1").exit_code == 1
    assert run("batch", "uav", "--git", "HEAD", "--jobs", "1").exit_code == 0
    changed = run("diff", "HEAD:uav", "uav")
    assert changed.exit_code == 1 and "Source.failureRate 1e-3 → 5e-2" in changed.stdout


@pytest.mark.parametrize(
    ("files", "models"),
    [
        ("a/x.sysml a/deep/y.sysml b/z.sysml b/z.uml", "a b/z.sysml"),
        ("a/x.sysml a/x.verdicts.sysml a/y.sysml a/y.verdicts.sysml", "a/x.sysml a/y.sysml"),
        ("a/b/x.sysml a/c/y.sysml a/mbsa.verdicts.sysml", "a"),
        ("a/gone.verdicts.sysml", ""),
    ],
)
def test_a_search_tells_which_files_belong_together(files, models):
    present = [Path(each) for each in files.split()]
    found = models_among(sources_in(Path(), present), lambda path: verdict_file(path) in present)
    assert found == [Path(each) for each in models.split()]


def test_the_library_is_valid_and_reaches_the_other_profiles(tmp_path):
    shutil.copy(ROOT / "profiles" / "Mbsa.sysml", tmp_path)
    (tmp_path / "model.sysml").write_text("""package P {
        private import Mbsa::*;
        part def Plane { @Aircraft { category = Category::part25; } part pump { @Latent { flights = 10; } } }
        requirement fc {
            @FailureCondition { severity = Severity::major; logic = ("lost(pump)", "failed(pump)"); }
            @PRA::Simplification { connectors = true; }
        }
    }""")
    assert json.loads(run("inspect", tmp_path, "--format", "json").stdout)["counts"]["unresolved"] == 0
    model = load(tmp_path, Diagnostics())
    named = {each.name: each for each in model.elements("Class", "Property")}
    assert named["Plane"].application("Certification", "Aircraft").text("category") == "part25"
    assert named["pump"].application("Certification", "Latent").integer("flights") == 10
    condition = named["fc"].application("Certification", "FailureCondition")
    assert condition.texts("logic") == ["lost(pump)", "failed(pump)"]
    assert named["fc"].application("PRA", "Simplification").boolean("connectors")


def expected_counts():
    table = CORPUS / "sysml2" / "expected.tsv"
    return list(csv.DictReader(table.read_text().splitlines(), delimiter="\t")) if table.exists() else []


@needs_corpus
@pytest.mark.parametrize("row", expected_counts(), ids=lambda row: row["case"])
def test_the_counts_of_other_peoples_models(row):
    found = json.loads(run("inspect", CORPUS / "sysml2" / row["case"], "--format", "json").stdout)
    broken = [Path(each).name for each in found["files_with_syntax_errors"]]
    cells = found["counts"] | {
        "files": len(found["files"]),
        "files_with_syntax_errors": ",".join(broken) or "-",
    }
    assert {name: str(cell) for name, cell in cells.items()} | {"case": row["case"]} == row


def test_the_example_of_the_manual_gives_the_value_that_it_says(tmp_path):
    page = (ROOT / "docs" / "sysml-v2.md").read_text(encoding="utf-8")
    (path := tmp_path / "demo.sysml").write_text(page.split("```sysml")[1].split("```")[0])
    (result,) = mbsa.check(path, write=False).requirements
    assert result.verdict == "pass" and f"passes with {result.value * 1e5:.3g}e-5" in page


@pytest.mark.parametrize(
    "term",
    [
        "part def 'both lost' { @Term { logic = LOGIC; } }",
        "constraint 'both lost' { @Term { logic = LOGIC; } }",
        "metadata 'both lost' : Term { logic = LOGIC; }",
    ],
)
def test_a_term_has_its_name_and_a_complete_aircraft_lacks_nothing(tmp_path, term):
    (path := tmp_path / "craft.sysml").write_text(
        """package P {
            private import Mbsa::*;
            part def Rotor { @FailureData { failureRate = 1e-5; } }
            part def Frame { @NeverFails; }
            part def Craft {
                @Aircraft { category = Category::part25; flightHours = 2; }
                part rotor : Rotor[2];
                part structure : Frame;
            }
            TERM
            requirement <FC> crash { @FailureCondition { severity = Severity::major; logic = "'both lost'"; } }
        }""".replace("TERM", term.replace("LOGIC", '"all(lost(rotor))"'))
    )
    assert mbsa.check(path, write=False)["FC"].value == close_to(2e-5**2 / 2, 1e-4)
    found = json.loads(run("inspect", path, "--format", "json").stdout)
    assert (found["missing"], found["unused"]) == ([], [])
