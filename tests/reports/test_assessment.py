"""The report as a safety assessment, and its workbook."""

import io
import json
import math
from itertools import pairwise

import openpyxl
import pytest
from lxml import html

from mbsa.core.diagnostics import Undecided
from mbsa.gate.config import Config
from mbsa.gate.review import review_model
from mbsa.reports.assessment import Assessment
from mbsa.reports.html import check_page
from mbsa.reports.workbook import to_xlsx
from mbsa.studies.certification.task import FailureConditionTask
from tests.certification.test_conditions import Craft, failed
from tests.reports.test_html import CHROMIUM, in_browser
from tests.simulation.models import Plant
from tests.support import close_to, run

LIKE_A_FORMULA = "=HYPERLINK(1) <b>handbook</b>"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """`b` is inspected every 20 flights of two hours, `idle` has no rate, and `box` holds ten parts."""
    craft = Craft(tmp_path_factory.mktemp("craft"))
    model = craft.model
    craft.mark("b", "Latent", flights=20)
    craft.mark("a", "RateSource", source=LIKE_A_FORMULA)
    box = model.block("Box")
    for number in range(1, 11):
        box.part(f"chip{number}", model.block(f"Chip{number}", failure_rate=10.0**-number / 100))
    craft.system.part("box", box), craft.system.part("idle", model.block("Idle"))
    model.failure_condition("A", "Nuisance", "minor", "failed(box) or lost(c) or lost(idle)")
    model.failure_condition("B", "Crash", "catastrophic", "lost(a) and lost(b)")
    model.requirement("C", "Looks good")
    return model.save(craft.path)


def reviewed(path, **more):
    return review_model(path, Config(), stored="ignore", **more)


@pytest.fixture(scope="module")
def text(path):
    return check_page(reviewed(path))


def rows(page, where):
    return [[" ".join(x.text_content().split()) for x in row] for row in page.xpath(f"{where}//tbody/tr")]


def test_it_opens_with_what_a_board_asks_first(text):
    page = html.fromstring(text)
    assert page.xpath("//main/section/@id") == [
        *("verdicts", "not-checked", "single-points", "latent", "requirement-1", "requirement-2"),
        *("failure-data", "fmea", "model", "warnings"),
    ]
    assert [row[0] for row in rows(page, "//*[@id='verdicts']")] == ["catastrophic", "B", "minor", "A"]
    assert [row[:2] for row in rows(page, "//*[@id='not-checked']")] == [["C", "Looks good"], ["", "idle"]]
    singles = {row[0] for row in rows(page, "//*[@id='single-points']")}
    assert singles == {"c", "idle", *(f"box.chip{n}" for n in range(1, 11))}
    assert rows(page, "//*[@id='latent']") == [
        ["b", "B", "catastrophic", "20", "8e-3", "1e-3", "above the usual limit, not judged", "2", "a"]
    ]
    assert LIKE_A_FORMULA in page.get_element_by_id("failure-data").text_content()
    assert "internal fault" not in text


def test_cut_sets_and_tree_say_which_flight_they_are_of(text):
    section = html.fromstring(text).get_element_by_id("requirement-1")
    ((names, order, value, *_),) = rows(section, ".//div[contains(@class, 'cut-sets')]")
    worst = failed("a", 2) * failed("b", 40)
    assert (names, order, float(value)) == ("a AND b", "2", close_to(worst, 1e-3))
    shown = section.xpath(".//div[@class='sheets']//text/text()")
    assert float(shown[shown.index("B") + 1]) == close_to(worst, 1e-2)
    assert "rests on this tree. For the worst flight of the life, number 20." in section.text_content()


def test_table_and_picture_give_the_same_share(text):
    section = html.fromstring(text).get_element_by_id("requirement-2")
    table = {row[0]: row[1] for row in rows(section, ".//div[contains(@class, 'importance')]")}
    shown = section.xpath(".//figure[h3='Architecture by contribution']//text/text()")
    picture = dict(pairwise(shown))
    assert (picture["c"], picture["chip1"]) == (table["c"], table["box.chip1"]) == ("21.3%", "70.9%")
    assert picture["box"] == "78.7%"


def test_every_link_has_its_target(text):
    page = html.fromstring(text)
    assert {link[1:] for link in page.xpath("//@href")} <= set(page.xpath("//@id"))
    (target,) = set(page.xpath("//div[contains(@class, 'cut-sets')]//a[.='a']/@href"))
    assert "B: b" in page.get_element_by_id(target[1:]).text_content()


def test_what_is_not_known_is_not_reported_as_absent(path, monkeypatch):
    def refuse(*_):
        raise Undecided("too large")

    review = reviewed(path, only=["B"])
    assert Assessment(review).single_points.note == "No requirement has one."
    monkeypatch.setattr(FailureConditionTask, "single_points", refuse)
    assessment = Assessment(review)
    assert "The single points of B are not known: too large" in assessment.single_points.note
    assert ["A", "Nuisance", "not asked for"] in assessment.not_checked.rows


def test_the_workbook_has_the_same_tables_with_numbers_as_numbers(path, text):
    book = openpyxl.load_workbook(io.BytesIO(to_xlsx(*Assessment(reviewed(path)).sheets())))

    def records(title):
        head, *lines = book[title].values
        return [dict(zip(head, line, strict=True)) for line in lines]

    average = sum(failed("a", 2) * failed("b", 2 * n) for n in range(1, 21)) / 20
    first = records("Verdicts")[0]
    assert [first["value"], first["per flight"]] == close_to([average / 2, average])
    assert math.fsum(x["contribution"] for x in records("Importance") if x["requirement"] == "A") == close_to(
        1
    )
    page = html.fromstring(text)
    for title, where in (("Minimal cut sets", "contains(@class, 'cut-sets')"), ("FMEA", "@id='fmea'")):
        assert len(records(title)) == len(rows(page, f"//*[{where}]"))
    (source,) = (x for row in book["Failure data"] for x in row if x.value == LIKE_A_FORMULA)
    assert source.data_type == "s"


def test_bad_input_leaves_a_workbook_that_says_so(tmp_path):
    done = run("check", tmp_path / "missing.uml", "-f", "xlsx", "-o", tmp_path / "out.xlsx")
    assert done.returncode == 2
    assert "NOT CHECKED" in openpyxl.load_workbook(tmp_path / "out.xlsx")["Summary"]["B2"].value


PROBE = """
const table = page.querySelector("#requirement-2 .cut-sets"), level = page.querySelector(".level");
const names = (within) =>
  [...within.querySelectorAll("tbody tr")].filter((row) => row.offsetHeight).map((row) => row.cells[0].textContent);
table.querySelectorAll("th")[2].click();
const sorted = names(table), filter = table.querySelector("input");
filter.value = "CHIP1";
filter.dispatchEvent(new Event("input"));
const before = level.open, click = () => new MouseEvent("click", {bubbles: true, cancelable: true});
page.querySelector(`svg a[href="#${level.id}"]`).dispatchEvent(click());
level.querySelector("svg a").dispatchEvent(click());
return [sorted, names(table), before, level.open, names(page.querySelector("dialog"))];
"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_tables_sort_and_filter_and_a_part_shows_its_cut_sets(text, tmp_path):
    ascending, filtered, before, after, gathered = json.loads(in_browser(text, PROBE, tmp_path))
    assert ascending == [*(f"box.chip{n}" for n in range(10, 1, -1)), "c", "box.chip1"]
    assert (filtered, before, after) == (["box.chip10", "box.chip1"], False, True)
    assert gathered == ["box.chip1"] * 2


def test_a_part_that_fails_by_its_state_machine_has_data_and_is_not_called_unrated(tmp_path):
    plant = Plant(tmp_path, time=1.0)
    plant.units(1, 1e-6)
    plant.project()
    assessment = Assessment(reviewed(plant.path))
    assert assessment.not_checked.rows == []
    assert any(1e-6 in row for row in assessment.failure_data.rows)
    assert assessment.single_points.note.startswith("The single points of R")
