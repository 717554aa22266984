"""The gate sees every file that a verdict depends on, wherever git keeps it."""

import os
import pickle
import shutil
from pathlib import Path

import pytest

from mbsa.core import workers
from mbsa.core.settings import Settings
from mbsa.gate import batch
from mbsa.gate.versions import Version
from tests.gate.drafts import Draft, by_id, commit, git, mbsa, mbsa_json
from tests.gate.test_false_passes import BATTERY, decorate
from tests.simulation.models import Plant
from tools.charts import variable


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    """Starting a worker costs more than these checks."""
    monkeypatch.setattr(workers.Pool, "run", lambda _, function, jobs, __: enumerate(map(function, jobs)))


@pytest.fixture
def superproject(draft, monkeypatch):
    """Its last commit bumps the submodule `models` to a design that fails."""
    os.remove("old.uml")
    commit("good")
    library, project = Path.cwd(), Path.cwd().with_name(Path.cwd().name + "-super")
    project.mkdir()
    monkeypatch.chdir(project)
    git("init", "-q")
    git("-c", "protocol.file.allow=always", "submodule", "add", str(library), "models")
    commit("with the good design")
    Draft(project / "models" / "new.uml").gps_rate(0.05)
    git("-C", "models", "commit", "-qam", "worse")
    return project


def verdicts(*arguments):
    status, document = mbsa_json("batch", *arguments)
    return status, [each["verdict"] for each in document["versions"]]


def test_a_revision_has_the_submodule_that_it_records(superproject, monkeypatch):
    assert mbsa("diff", "HEAD:models/new.uml", "models/new.uml").exit_code == 1
    assert verdicts("--affected") == (1, ["fail"])
    commit("bump")
    monkeypatch.setenv("GIT_DIR", ".git")
    monkeypatch.setenv("GIT_INDEX_FILE", ".git/index")
    for models in ([], ["models"], ["models/new.uml"]):
        assert verdicts("--git", "HEAD", *models) == (1, ["pass", "fail"])
    monkeypatch.delenv("GIT_DIR")
    monkeypatch.delenv("GIT_INDEX_FILE")
    git("submodule", "deinit", "-f", "models")
    assert mbsa("diff", "HEAD~:models/new.uml", "HEAD:models/new.uml").exit_code == 1


def test_a_submodule_that_is_not_fetched_is_named(superproject, monkeypatch):
    git("clone", "-q", ".", "clone")
    monkeypatch.chdir("clone")
    status, document = mbsa_json("diff", "HEAD:models/new.uml", "HEAD:models/new.uml")
    assert status == 2 and "not fetched" in str(document["diagnostics"])


def test_a_history_follows_renames(draft):
    os.remove("old.uml")
    commit("first")
    os.mkdir("models")
    git("mv", "new.uml", "UDP.profile.uml", "models")
    commit("moved")
    Draft(Path("models/new.uml")).gps_rate(0.05)
    broken = commit("worse")
    for models in ([], ["new.uml"], ["models/new.uml"]):
        status, document = mbsa_json("batch", "--git", "HEAD", *models)
        assert (status, [each["verdict"] for each in document["versions"]]) == (1, ["pass", "pass", "fail"])
        assert document["first_broken"][0]["label"] == f"{broken}:models/new.uml"


def test_a_shallow_clone_says_that_it_may_blame_the_wrong_commit(draft, monkeypatch):
    draft.gps_rate(0.05)
    commit("broken here")
    Path("notes").write_text("unrelated")
    commit("later")
    assert mbsa_json("batch", "new.uml", "--git", "HEAD")[1]["diagnostics"] == []
    git("clone", "-q", "--depth=1", Path.cwd().as_uri(), "clone")
    monkeypatch.chdir("clone")
    (warning,) = mbsa_json("batch", "new.uml", "--git", "HEAD")[1]["diagnostics"]
    assert warning["code"] == "history-incomplete"


def test_the_hook_checks_the_models_that_depend_on_a_changed_file(draft):
    os.remove("old.uml")
    draft.delete_lines(f'base_Class="{BATTERY}" failureRate')
    shutil.copy("new.uml", "library.uml")
    Draft(Path("library.uml")).delete_lines("UdpProbability", "UdpMttf", "UdpDowntime", "UdpNumberOf")
    commit("first")
    assert verdicts("--affected", "README.md", "library.uml") == (0, [])
    for changed in ("new.uml", "UDP.profile.uml", "mbsa.toml"):
        assert verdicts("--affected", changed) == (0, ["pass"])
    for changed in ("heat.py", "imported.py"):
        assert verdicts("--affected", changed, "--physics", "heat.py") == (0, ["pass"])
    decorate(draft, 0.5)
    assert verdicts("--affected", "rates.decorator.uml") == (1, ["fail"])
    commit("decorated")
    git("rm", "-q", "rates.decorator.uml")
    assert verdicts("--affected") == (0, ["pass"])


def test_a_link_in_git_and_in_the_cache_leads_to_the_decorators_of_its_target(draft):
    draft.delete_lines(f'base_Class="{BATTERY}" failureRate')
    os.mkdir("release")
    os.symlink("../new.uml", "release/current.uml")
    assert verdicts("release/current.uml") == (0, ["pass"])
    decorate(draft, 0.5)
    commit("first")
    assert verdicts("release/current.uml", "HEAD:release/current.uml") == (1, ["fail", "fail"])
    packed = Version("", Path("release/current.uml")).packed(Settings())
    os.remove("rates.decorator.uml")
    assert "fail" in [
        each.verdict for each in batch.check_version(batch.Job(packed, Settings(), None, False)).results
    ]


def test_a_worker_with_other_code_gives_no_result():
    work = pickle.dumps((abs, -1))
    assert workers._run_if_same_code((work, workers._edition())) == 1
    assert isinstance(workers._run_if_same_code((work, workers.__version__)), workers.Lost)


def test_each_version_runs_its_own_physics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant, law = Plant(tmp_path), Path("heat.py")
    variable(plant.block, "temperature", initial=0.0, physics="heat")
    plant.chart.transition("Up", "Down", guard="temperature >= 50")
    plant.m.save(plant.path)
    for slope in (1, 10):  # only the steeper one gets there in ten hours
        law.write_text(f"def heat(value, hours, now): return value + {slope} * hours")
        commit(f"slope {slope}")
    flags = ("--physics", "heat.py")
    status, document = mbsa_json("diff", "HEAD~:model.uml", "model.uml", *flags)
    (edit,) = by_id(document)["R1"]["edits"]
    assert (status, edit["text"], edit["share"]) == (1, "the physics file heat.py changed", 1)
    assert verdicts("--git", "HEAD", *flags) == (1, ["pass", "fail"])
    packed = Version("", plant.path).packed(settings := Settings(physics="heat.py"))
    law.unlink()
    assert batch.check_version(batch.Job(packed, settings, None, False)).results[0].verdict == "fail"
