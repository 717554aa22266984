import pytest

from mbsa.core.diagnostics import InputError
from mbsa.gate.config import find_config
from tests.gate.drafts import mbsa


def test_the_nearest_file_counts_and_the_search_ends_at_the_repository(tmp_path):
    models = tmp_path / "project" / "models"
    models.mkdir(parents=True)
    (tmp_path / "project" / ".git").mkdir()
    (tmp_path / "mbsa.toml").write_text("seed = 1")
    assert find_config(models / "a.uml").file == ""
    (tmp_path / "project" / "pyproject.toml").write_text("[tool.mbsa]\nseed = 2")
    (models / "pyproject.toml").write_text('[project]\ndependencies = ["mbsa"]')
    assert find_config(models / "a.uml").settings.seed == 2
    (models / "mbsa.toml").write_text("seed = 3", encoding="utf-16")
    assert find_config(models / "a.uml").settings.seed == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seed = 1\ntolerence = 0.1", [(2, "tolerence")]),
        ("tolerance = nan\nseed = true", [(1, "nan"), (2, "True")]),
        ('physics = "run.py"', [(1, "may not set")]),
        ("\nseed = ", [(None, "not TOML")]),
        ('\n[[waivers]]\nrequirement = "R1"\nreason = " "', [(2, "expires"), (4, "reason")]),
        ('[[waivers]]\nrequirement = "R1"\nreason = "x"\nexpires = "1/2/30"', [(4, "1/2/30")]),
    ],
)
def test_every_problem_is_reported_with_its_line(tmp_path, text, expected):
    (tmp_path / "mbsa.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        find_config(tmp_path / "a.uml")
    for found, (line, word) in zip(caught.value.diagnostics, expected, strict=True):
        assert found.location.line == line
        assert word in found.message


@pytest.mark.parametrize(
    "head", ["[mbsa]", "[[tool.mbsa]]", "[tool.mbsa]\ntolerance = 1" + "0" * 400], ids=len
)
def test_settings_that_would_not_apply_are_refused(draft, head):
    draft.path.with_name("pyproject.toml").write_text(f"{head}\nstrict = true\n")
    assert mbsa("check", "new.uml").exit_code == 2
