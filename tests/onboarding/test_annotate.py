import datetime

import pytest
from openpyxl import Workbook

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.formats.xmi.loader import load
from mbsa.onboarding.annotate import annotate
from tests.models import delivery
from tests.support import DELIVERY, close_to, run


def tag(path, name, which="failureRate"):
    return next(
        each for each in load(path, Diagnostics()).applications("UDP") if each.base.name == name
    ).real(which)


def take(folder, content, **options):
    path, table = delivery(folder), folder / "table.csv"
    table.write_bytes(content if isinstance(content, bytes) else content.encode())
    annotate(path, table, **options)
    return path


@pytest.mark.parametrize(
    "table",
    [
        "block,failure rate\nGps,2.5e-5\n",
        "\ufeffBLOCK,FailureRate\r\nGPS,0.000025\r\n",
        "Block\tFailure rate (FIT)\nGps\t25000\n".encode("utf-16"),
        "Ausfälle – Stand Mai;;\n;;\nComponent;Failure rate [1/h];Notes\n\n gps ;2,5E-05;Prüfung\n;;\n".replace(
            "gps", "Gps"
        ).encode("cp1252"),
        'block,failure rate,unit\nGps,"25,000.0",FIT\n',
        "sep=;\nblock;failure rate;unit\nGps;25;per million hours\n",
        "block,MTTF (h)\nGps,40000\n",
        "block,MTBF\nStructure::Gps,40 000\n",
        "block,failure rate,unit\nGps,4e4,MTTF h\n",
        "block,λ\nGps,2.5×10⁻⁵ /h\n",
        "block,FIT,MTTF\nGps,25000,40000\n",
        "block;failure rate per 10^6 h\nGps;25,000\nImu;0,5\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, table):
    assert tag(take(tmp_path, table), "Gps") == close_to(2.5e-5)


@pytest.mark.parametrize(
    ("table", "place", "advice"),
    [
        ("block,failure rate\nImu,1e-3\nGsp,1e-3\n", "row 3, column A", "did you mean Gps"),
        ("block;FIT\nGps;1.234\n", "row 2, column B", "exponent"),
        ('block,FIT\nGps,"1,234"\n', "row 2, column B", "exponent"),
        ("block,failure rate\nGps,0,5\n", "row 2, column C", "decimal comma"),
        ("block,failure rate\nGps,-1\n", "row 2, column B", "above 0"),
        ("block,failure rate\nGps,n/a\n", "row 2, column B", "2.5e-4"),
        ("block,failure rate,unit\nGps,5,h\n", "row 2, column B", "MTTF"),
        ("block,failure rate (FIT),unit\nGps,5,1/h\n", "row 2, column B", "once"),
        ("block,failure rate (per flight)\nGps,5\n", "row 2, column B", "FIT"),
        ("block,FIT,MTTF\nGps,25000,4000\n", "row 2, column C", "keep one"),
        ("block,failure rate\nGps,1\nGPS,2\n", "row 3, column A", "keep one"),
        ("block,failure rate\n,1\n", "row 2, column A", "fill"),
        ("block,failure rate,recovry rate\nGps,1,2\n", "row 1, column C", "recovery rate"),
        ("part,recovery rate\nUAV.gps,3\n", "row 2", "failure rate too"),
        ("requirement,limit\nR1,0\n", "row 2, column B", "above 0"),
        ("requirement,metric,limit\nR1,mttf,5\n", "row 2, column B", "remove"),
        ("a,b\n1,2\n", "", "block"),
    ],
)
def test_what_is_unclear_is_refused_and_nothing_written(tmp_path, table, place, advice):
    with pytest.raises(InputError) as raised:
        take(tmp_path, table)
    (error,) = (each for each in raised.value.diagnostics if each.severity == "error")
    assert error.location.element.startswith(place) and advice in error.fix
    assert (tmp_path / "delivery.uml").read_bytes() == DELIVERY.read_bytes()


def test_only_the_value_changes_and_a_dry_run_not_even_that(tmp_path):
    table = "block,failure rate\nGps,0.03\nImu,0.005\n"
    assert take(tmp_path, table, dry_run=True).read_bytes() == DELIVERY.read_bytes()
    assert take(tmp_path, table).read_bytes() == DELIVERY.read_bytes().replace(
        b'failureRate="0.01"', b'failureRate="0.03"'
    )


def workbook(path, rate):
    book = Workbook()
    for row in (["Rates"], [], ["Block", "FIT", "MTTR (min)"], ["Gps", rate, 30]):
        book.active.append(row)
    for row in (["Requirement", "Limit"], ["R7", 2e5]):
        (book["Limits"] if "Limits" in book else book.create_sheet("Limits")).append(row)
    book.save(path)
    return path


def test_a_workbook_with_two_sheets(tmp_path):
    annotate(path := delivery(tmp_path), workbook(tmp_path / "t.xlsx", 1234))
    assert [
        tag(path, "Gps"),
        tag(path, "Gps", "recoveryRate"),
        tag(path, "Mttf of gps", "value"),
    ] == close_to([1.234e-6, 2, 2e5])


@pytest.mark.parametrize("cell", ["=A1*2", datetime.date(2024, 5, 1), True])
def test_cells_that_are_no_numbers(tmp_path, cell):
    with pytest.raises(InputError, match="row 4, column B"):
        annotate(delivery(tmp_path), workbook(tmp_path / "t.xlsx", cell))


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_the_table_that_init_writes_reads_back_as_no_change(tmp_path, name):
    path = delivery(
        tmp_path,
        ('name="Gps"', 'name="=1+1"'),
        ('name="Imu"', 'name="Mötor"'),
        ('name="Camera"', 'name="Motor"'),
    )
    assert run("init", path, "--table", tmp_path / name).returncode == 0
    assert annotate(path, tmp_path / name).files == ()


@pytest.mark.parametrize(("encoding", "warnings"), [("cp1251", [("table-encoding", 2)]), ("utf-8", [])])
def test_a_guessed_code_page_is_named(tmp_path, encoding, warnings):
    table = tmp_path / "table.csv"
    table.write_bytes("block,failure rate,notes\nGps,1e-3,приёмник\n".encode(encoding))
    found = annotate(delivery(tmp_path), table).diagnostics
    assert [(each.code, each.location.line) for each in found] == warnings


def test_a_repair_time_beside_a_unit_of_days(tmp_path):
    with pytest.raises(InputError, match="could be in hours"):
        take(tmp_path, "block,MTTF,MTTR,unit\nGps,400,2,days\n")
    path = take(tmp_path, "block,MTTF,MTTR (d),unit\nGps,400,2,days\n")
    assert tag(path, "Gps", "recoveryRate") == close_to(1 / 48)
