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
from mbsa.phased.task import PhaseTask
from mbsa.reports.html import check_page
from tests.support import DELIVERY, run

HOSTILE = '</title></svg><script>document.title="run"</script><img src=x onerror=1>"\\N&amp;{{7*7}}'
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
    return check_page(review_model(path, Config(), stored="ignore"))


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

    monkeypatch.setattr(PhaseTask, "fault_tree", refuse)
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


PROBE = """<iframe src="report.html" width=1000 height=800></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, inputs = page.querySelector(".inputs");
  const shown = () => inputs.getBoundingClientRect().width > 0;
  const before = shown();
  inputs.nextSibling.dispatchEvent(new Event("click"));
  const root = page.documentElement;
  const found = [page.title, before, shown(), root.scrollWidth <= root.clientWidth];
  document.querySelector("pre").textContent = JSON.stringify(found);
};</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_gates_fold_and_the_page_fits(hostile, tmp_path):
    (tmp_path / "report.html").write_text(hostile, "utf-8")
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", "disable-sync", f"user-data-dir={tmp_path / 'profile'}"]
    flags += ["allow-file-access-from-files", "dump-dom"]
    flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, *(f"--{flag}" for flag in flags), (tmp_path / "probe.html").as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    found = json.loads(html.fromstring(done.stdout).findtext(".//pre"))
    assert found == [f"Safety review of Vehicle{HOSTILE}", True, False, True]
