import hashlib
import json
import os
import shutil
import subprocess

import pytest
from lxml import etree, html

from mbsa.core.diagnostics import Undecided
from mbsa.gate.config import Config
from mbsa.gate.review import review_model
from mbsa.modelling import ModelBuilder
from mbsa.reports.html import check_page
from mbsa.solvers.queries.task import QueryTask
from tests.pra.models import unit
from tests.simulation.models import Plant
from tests.support import DELIVERY, run
from tools.samples.spacecraft_pra import Spacecraft

HOSTILE = '</title></svg><script>document.title="run"</script><img src=x onerror=1>"\\N&amp;{{7*7}}'
HOSTILE += "W" * 200
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def vehicle(path, name="", rate=1e-3):
    model = ModelBuilder("Model")
    system = model.block(f"Vehicle{name}")
    sensor, voter = model.block("Sensor", failure_rate=rate), model.block("Voter", failure_rate=1e-7)
    sensor.port("out", "out")
    voter.port("in", "in", required=2)
    sensors = system.part("sensor", sensor, 3)
    target = system.part("voter", voter)
    system.connect("sensor.out", "voter.in")
    sensors.set(name=f"sensor{name}")
    mission = model.mission(system=system, time_unit="h")
    mission.sequence(mission.start, mission.phase(f"fly{name}", 10), mission.end)
    model.requirement(
        f"R{name}", f"Vote{name}", f"It votes{name}", parts=[target], limit=1e-3, step_range="0:2:10"
    )
    model.save(path)
    return path


def page_of(path):
    return check_page(review_model(path, Config(values={"samples": 50}), stored="ignore"))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    return page_of(vehicle(tmp_path_factory.mktemp("hostile") / "model.uml", HOSTILE))


def titles(page):
    return page.xpath("//figure/h3/text()")


def test_verdicts_come_first_then_each_requirement_and_the_input_hash():
    text = page_of(DELIVERY)
    page = html.fromstring(text)
    first = page.xpath("//section[1]//tbody/tr")[0]
    assert " ".join(first.text_content().split()).endswith("pass 3.888e-4 ≤ 1e-3 2.57×")
    assert len(page.find_class("requirement")) == 7
    assert {"Mission graph", "Error propagation model", "Fault tree"} <= set(titles(page))
    assert hashlib.sha256(DELIVERY.read_bytes()).hexdigest() in text
    assert "internal fault" not in text
    assert all(link.startswith("#") for link in page.xpath("//@href | //@src"))
    assert text == page_of(DELIVERY)


def test_model_text_stays_text(hostile):
    page = html.fromstring(hostile)
    assert (len(page.xpath("//script")), page.xpath("//img | //@onerror")) == (1, [])
    assert page.findtext(".//blockquote") == f"It votes{HOSTILE}"
    assert len(titles(page)) == 6
    for start in hostile.split("<svg ")[1:]:
        assert etree.fromstring(f"<svg {start.partition('</svg>')[0]}</svg>").findall(".//{*}text")


def test_a_picture_past_the_budget_becomes_a_note(tmp_path, monkeypatch):
    def refuse(*_):
        raise Undecided("too large")

    monkeypatch.setattr(QueryTask, "fault_tree", refuse)
    page = html.fromstring(page_of(vehicle(tmp_path / "model.uml", rate=0.1)))
    assert "No fault tree: too large" in page.text_content()
    assert page.xpath("//header/p/@class") == ["banner fail"]


def test_diff_and_batch_show_the_trend_and_both_hashes(tmp_path):
    old, new = vehicle(tmp_path / "old.uml"), vehicle(tmp_path / "new.uml", rate=0.1)
    for command in ("diff", "batch"):
        done = run(command, old, new, "--format", "html", "--no-cache")
        page = html.fromstring(done.stdout)
        assert (done.returncode, page.xpath("//header/p/@class"), titles(page)) == (
            1,
            ["banner fail"],
            ["R Vote"],
        )
        assert all(hashlib.sha256(path.read_bytes()).hexdigest() in done.stdout for path in (old, new))


def test_draw_writes_a_picture_or_says_what_is_missing():
    done = run("draw", DELIVERY, "-r", "R1")
    assert "100%" in etree.fromstring(done.stdout).itertext()
    refused = run("draw", DELIVERY, "--picture", "density", "-r", "R1")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "uncertain inputs" in refused.stderr


def test_a_drawing_names_its_requirement_and_its_what_if():
    drawn = run("draw", DELIVERY, "-r", "R1", "--set", "Gps.failureRate=1e-9").stdout
    text = " ".join(etree.fromstring(drawn).itertext())
    assert text.startswith("R1: ") and "What if Gps.failureRate=1e-9" in text


def test_an_open_gate_is_green_only_if_the_saved_design_meets_everything(tmp_path):
    good, bad = vehicle(tmp_path / "good.uml"), vehicle(tmp_path / "bad.uml", rate=0.1)

    def banners(*arguments):
        done = run(*arguments, "--format", "html", "--no-cache")
        assert done.returncode == 0
        return html.fromstring(done.stdout).xpath("//header/p/@class")

    assert banners("diff", bad, good) == ["banner pass"]
    assert banners("diff", bad, bad) == ["banner undecided"]
    assert banners("batch", bad, "--set", "Sensor.failureRate=1e-6") == ["banner undecided"] * 2
    (tmp_path / "mbsa.toml").write_text('[[waivers]]\nrequirement="R"\nreason="later"\nexpires=2999-01-01')
    assert banners("batch", bad) == ["banner undecided"]


def test_what_the_typed_inputs_give_is_marked_where_the_spread_decides(tmp_path):
    model = ModelBuilder.open(vehicle(tmp_path / "model.uml"))
    model.find_block("Sensor").apply("Uncertainty", "LognormalValue", errorFactor=8.0)
    model.save()
    page = html.fromstring(page_of(tmp_path / "model.uml"))
    captions = {each.findtext("h3"): each.findtext("figcaption") for each in page.iter("figure")}
    for title in ("Over mission time", "Fault tree", "Architecture by contribution"):
        assert "the typed inputs" in captions[title]
    assert captions["Over mission time"].endswith(f", {page.find_class('badge')[0].text}.")


def test_figures_near_one_keep_their_digits(tmp_path):
    plant = Plant(tmp_path, time=1.0)
    plant.units(1, 1e-6)
    plant.unit_block.apply("Uncertainty", "UniformValue", low=0.9e-6, high=1.1e-6)
    plant.m.requirement("R2").apply("Dynamics", "Survival", value=0.99, time=1.0)
    mission = plant.m.mission(system=plant.block, time_unit="min")
    first, again = mission.phase("run", 60), mission.phase("again", 60)
    mission.sequence(mission.start, first, again, mission.end)
    plant.project()
    page = html.fromstring(page_of(plant.path))
    assert page.xpath("//dt[.='Point value']/following-sibling::dd[1]/text()")[1] == "0.999999"
    # State machines count hours, whatever the mission's unit.
    assert set(page.xpath("//text[starts-with(., 'mission time')]/text()")) == {"mission time (h)"}


def test_a_part_in_many_small_scenarios_has_its_share(tmp_path):
    craft = Spacecraft("Many")
    for number in range(11):
        craft.cause(f"Single {number}", [unit(craft, f"single{number}", 1e-6)[1]])
    block = craft.model.block("Bus", failure_rate=3.2e-5)
    craft.system.part("bus", block)
    for number in range(64):
        craft.cause(f"Mode {number}", [craft.state(block, f"mode {number}", share=1 / 64)])
    craft.require("R1", "Risk", 0.5, missionTime=1)
    craft.model.save(tmp_path / "model.uml")
    page = html.fromstring(page_of(tmp_path / "model.uml"))
    shown = page.xpath("//figure[h3='Architecture by contribution']//text/text()")
    assert shown[shown.index("bus") + 1] == "74.4%"


def in_browser(report, probe, folder):
    """What a script returns, as JSON, that has the report as `page`."""
    (folder / "report.html").write_text(report, "utf-8")
    (folder / "probe.html").write_text(
        '<iframe src="report.html" width=1000 height=800></iframe><pre></pre><script>'
        f"const probe = (page) => {{{probe}}};"
        'onload = () => document.querySelector("pre").textContent = JSON.stringify(probe(frames[0].document));'
        "</script>"
    )
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", "disable-sync", f"user-data-dir={folder / 'profile'}"]
    flags += ["allow-file-access-from-files", "dump-dom"]
    flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *(f"--{flag}" for flag in flags), (folder / "probe.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return html.fromstring(done.stdout).findtext(".//pre")


PROBE = """
const inputs = page.querySelector(".inputs"), shown = () => inputs.getBoundingClientRect().width > 0;
const before = shown(), fits = (box) => box.scrollWidth <= box.clientWidth;
inputs.nextSibling.dispatchEvent(new Event("click"));
return [page.title, before, shown(), fits(page.documentElement) && fits(page.querySelector(".scroll"))];
"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_gates_fold_and_the_page_fits(hostile, tmp_path):
    found = json.loads(in_browser(hostile, PROBE, tmp_path))
    assert found == [f"Safety assessment of Vehicle{HOSTILE}", True, False, True]
