import math

import pytest
from lxml import etree

from mbsa.analysis.fault_tree import BasicEvent, FaultTree, Gate
from mbsa.core.results import Case, Claim, CurvePoint, Estimate, RequirementResult, Solution
from mbsa.core.settings import Settings
from mbsa.core.task import Share
from mbsa.design.project import Project
from mbsa.modelling import ModelBuilder
from mbsa.reports.pictures.architecture import Architecture
from mbsa.reports.pictures.blocks import block_picture
from mbsa.reports.pictures.chart import Axis
from mbsa.reports.pictures.fault_tree import fault_tree_picture, fault_tree_sheets
from mbsa.reports.pictures.plots import curve_picture, density_picture, trend_picture
from mbsa.reports.pictures.sequences import sequence_picture
from mbsa.reports.pictures.tree_view import TreeView
from mbsa.studies.planner.sequence_tree import Symbol, merge


def texts(picture):
    return [each.text for each in etree.fromstring(str(picture.svg)).iterfind(".//{*}text")]


def view(top, *others):
    return TreeView(FaultTree(top=top, events=[top, *others]), Settings())


def test_gates_over_a_shared_event_have_their_exact_probability():
    a, b, c = (BasicEvent(name=name, probability=0.5) for name in "abc")
    left, right = Gate(name="left", inputs=[a, b]), Gate(name="right", inputs=[a, c])
    shown = texts(fault_tree_picture(view(Gate(name="top", kind="and", inputs=[left, right]), left, right)))
    assert [shown[shown.index(name) + 1] for name in ("top", "left")] == ["0.625", "0.75"]


def test_a_wide_gate_shows_its_likeliest_inputs_and_counts_the_rest():
    events = [BasicEvent(name=f"e{n}", probability=n * 1e-6) for n in range(1, 301)]
    shown = texts(fault_tree_picture(view(Gate(name="top", inputs=events))))
    assert shown[:2] == ["e300", "3e-4"]
    assert "295 more inputs" in shown


def test_a_tree_too_wide_for_a_sheet_goes_on_in_transfers():
    gates = [
        Gate(
            name=f"g{n}",
            kind="and",
            inputs=[BasicEvent(name=f"e{n}{x}", probability=0.1 * n) for x in "abcd"],
        )
        for n in (3, 2, 1)
    ]
    first, *others = fault_tree_sheets(view(Gate(name="top", inputs=gates)))
    assert [texts(each)[-2:] for each in others] == [["g2", "1.6e-3"], ["g1", "1e-4"]]
    shown = texts(first)
    assert [shown[shown.index(name) + 2] for name in ("g2", "g1")] == ["2", "3"]
    assert "e3a" in shown and max(each.width for each in (first, *others)) < 1050


def test_a_block_diagram_counts_working_blocks_and_needs_a_coherent_tree():
    events = [BasicEvent(name=name, probability=0.1) for name in "abcde"]
    assert "4 of 5 needed" in texts(block_picture(view(Gate(kind="at_least", minimum=2, inputs=events))))
    assert block_picture(view(Gate(kind="xor", inputs=events))) is None


def test_a_block_in_series_with_itself_is_drawn_once():
    a, b, c = (BasicEvent(name=name, probability=0.1) for name in "abc")
    shown = texts(block_picture(view(Gate(inputs=[Gate(inputs=[a, b]), Gate(inputs=[a, c])]))))
    assert sorted(set(shown) - {"0.1"}) == sorted(shown[::2]) == ["a", "b", "c"]


def test_scenarios_share_their_common_start():
    start = [Symbol("event", f"step {n}") for n in range(9)]
    branches = merge(
        [[*start, Symbol("event", "<leak>"), Symbol("end", "Lost")], [*start, Symbol("end", "Safe")]]
    )
    shown = texts(sequence_picture(branches, ""))
    assert shown == ["step 0", "step 1", "(5 more steps)", "step 7", "step 8", "<leak>", "Lost", "Safe"]


def test_a_large_architecture_shows_every_part(tmp_path):
    model = ModelBuilder("Model")
    system, unit = model.block("System"), model.block("Unit")
    for number in range(200):
        system.part(f"unit{number}", unit)
    model.save(tmp_path / "model.uml")
    architecture = Architecture(Project.open(tmp_path / "model.uml").system)
    picture = architecture.by_contribution([Share("worst", 1.0, contribution=0.9, parts=("unit170",))])
    shown = texts(picture)
    assert shown[shown.index("unit170") + 1] == "90.0%" and picture.width < 1100
    for each in (picture, architecture.levels().picture):
        assert {f"unit{n}" for n in range(200)} <= set(" ".join(texts(each)).replace(",", "").split())


@pytest.mark.parametrize(
    "values", [[0], [0, 0], [1e-12, 1], [0.999991, 0.999999], [5, math.inf], [0, 1e-300], [1, 1e300], [3, 3]]
)
def test_an_axis_covers_its_values_with_distinct_ticks(values):
    axis = Axis(values)
    labels = [text for _, text in axis.ticks]
    assert 2 <= len(set(labels)) == len(labels) <= 8
    assert 0 <= axis.fraction(values[0]) <= axis.fraction(values[-1]) <= 1


def result(value, **details):
    curve = tuple(CurvePoint(t, value * t, value * t, value * t) for t in (0, 0.5, 1))
    case = Case(estimate=Estimate.exact(value, "exact"), curve=curve)
    claim = Claim(id="R", name="", metric="probability", limit=0.01)
    return RequirementResult(claim, Solution(cases=(case,), details=details), "")


@pytest.mark.parametrize("value", [1e-9, 0.009, 0.011, 0.9])
def test_a_curve_ends_above_the_limit_only_if_it_is_violated(value):
    drawing = etree.fromstring(str(curve_picture(result(value), "s").svg))
    limit = float(drawing.find(".//{*}path[@stroke-dasharray]").get("d").rpartition(",")[2])
    assert (float(drawing.findall(".//{*}circle")[-1].get("cy")) < limit) == (value > 0.01)


def test_densities_and_trends_are_drawn_against_the_limit():
    density = {"x": [0.001, 0.002, 0.003], "y": [0, 1000, 0]}
    assert "limit ≤ 0.01" in texts(density_picture(result(0.002, density=density)))
    trend = trend_picture([("v1", result(0.002)), ("v2", None), ("v3", result(0.02))])
    tips = [each.text for each in etree.fromstring(str(trend.svg)).iterfind(".//{*}title")]
    assert tips == ["v1: 2e-3, pass", "v3: 0.02, fail"]


def test_a_trend_shows_bounds_and_says_how_the_last_version_stands():
    claim = result(0).claim
    wide = RequirementResult(claim, Solution(cases=(Case(estimate=Estimate(2e-3, 1e-3, 0.05, "")),)), "")
    trend = trend_picture([("v1", result(0.002)), ("v2", wide)])
    assert trend.caption.endswith("0.05 (1e-3 to 0.05; estimate 2e-3), undecided.") and "0.05" in texts(trend)
    assert trend_picture([("v1", result(0.002)), ("v2", None)]).caption.endswith("v2: not checked.")


def test_a_right_to_left_name_does_not_reorder_its_probability():
    events = [BasicEvent(name=name, probability=1e-3) for name in ("מנוע", "b")]
    assert "מנוע\u200e" in texts(fault_tree_picture(view(Gate(name="top", inputs=events))))


def test_a_tree_opens_down_to_a_common_cause_that_likelier_events_would_hide():
    shock = BasicEvent(name="shock", probability=1e-4)
    units = [
        Gate(name=unit, inputs=[*(BasicEvent(name=f"{unit}{n}", probability=1e-3) for n in range(9)), shock])
        for unit in "ab"
    ]
    tree = FaultTree(top=(top := Gate(name="top", kind="and", inputs=units)), events=[top])
    assert "shock" not in texts(fault_tree_picture(TreeView(tree, Settings())))
    shown = texts(fault_tree_picture(TreeView(tree, Settings(), cut_sets=[["shock"]])))
    assert "shock" in shown and "each ≤ 1e-3" in shown
