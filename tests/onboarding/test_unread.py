"""A unit or a number in a table is read or reported."""

import pytest

import mbsa

MODEL = "package P { part def Pump; part def Rig { part p : Pump; } part big : Rig { part :>> p[2]; } }"
TABLES = {
    "system": "system\nbig",
    "rates": "block,failure rate\nPump,2e-3",
    "mission": "phase,minutes\nrun,60",
    "limits": "requirement,limit,metric,part\nR1,0.1,probability,Pump",
}


@pytest.mark.parametrize(
    ("severity", "words", "tables"),
    [
        ("error", "units under", {"limits": "requirement,limit,unit,metric,part\nR1,1000,h,mttf,Pump"}),
        ("error", "units under", {"rates": "block,failure rate,basis\nPump,2e-3,1/min"}),
        ("error", "decimal comma", {"rates": "block,failure rate,source\nPump,0,002"}),
        ("error", "has no effect", {"parts": "assembly,part,count\nRig,p,9"}),
        ("warning", "numbers under", {"rates": "block,failure rate,mean life\nPump,2e-3,10 h"}),
        ("warning", "looks like data", {"rates": "Fan,1e-3\nblock,failure rate\nPump,2e-3"}),
        ("warning", "above the header", {"rates": "Rates per minute\nblock,failure rate\nPump,2e-3"}),
        (
            "warning",
            "comparisons",
            {"limits": "requirement,is,limit,metric,part\nR1,>=,0.9,probability,Pump"},
        ),
    ],
)
def test_what_would_change_a_number_is_not_passed_over(tmp_path, severity, words, tables):
    (model := tmp_path / "rig.sysml").write_text(MODEL)
    for name, text in (TABLES | tables).items():
        (tmp_path / f"{name}.csv").write_text(text)
    try:
        found = mbsa.check(model, write=False, data=sorted(tmp_path.glob("*.csv"))).diagnostics
    except mbsa.InputError as problem:
        found = problem.diagnostics
    assert any(each.severity == severity and words in each.message for each in found), found
