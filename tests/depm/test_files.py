"""OpenErrorPro files against Storm's values for the corpus, closed forms and a plain interpreter."""

import csv
import math
import random
from collections import defaultdict

import pytest

from mbsa.core.diagnostics import Diagnostics, InputError
from mbsa.core.settings import Settings
from mbsa.formats.openerrorpro.reader import read_openerrorpro
from mbsa.formats.openerrorpro.writer import to_openerrorpro
from mbsa.solvers.depm.file_solver import solve_depm
from tests.support import CORPUS, close_to, needs_corpus, run, run_json

FILES = CORPUS / "depm"


def solve(path, steps=None, diagnostics=None, **settings):
    diagnostics = Diagnostics() if diagnostics is None else diagnostics
    results = solve_depm(read_openerrorpro(path, diagnostics), diagnostics, Settings(**settings), steps)
    return {result.name: result for result in results}


@pytest.fixture
def write(tmp_path):
    def written(body, more="", initial="A"):
        path = tmp_path / "model.xml"
        text = f'<epl>\n<model initial_element="{initial}">\n{body}</model>{more}</epl>'
        path.write_text(text.replace("&", "&amp;").replace(" <= ", " &lt;= "))
        return path

    return written


def single(epc, values="ok, error", failure="d=error", attributes="", again=False):
    return (
        f'<element name="A" {attributes}>{"".join(f"<epc>{each}</epc>" for each in epc)}</element>'
        f'<data name="d" values="{values}"/><data_flow from="A" to="d"/><data_flow from="d" to="A"/>'
        f'<failure name="F">{failure}</failure>' + again * '<control_flow from="A" to="A"/>'
    )


def sticky(p):
    return [f"d=ok -> {p}:(d'=error) + (1-{p}):(d'=ok);", "d=error -> true;"]


@needs_corpus
@pytest.mark.parametrize("name", ["abc.xml", "battery.xml", "two_batteries.xml", "transmitter.xml"])
def test_corpus_matches_storm_on_openerrorpros_own_text(name):
    with (FILES / "expected.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["file"] == name]
    diagnostics = Diagnostics()
    whole, bounded = solve(FILES / name, None, diagnostics), solve(FILES / name, 100)
    assert set(whole) == {row["failure"] for row in rows}
    for row in rows:
        ever, early = whole[row["failure"]], bounded[row["failure"]]
        found = [ever.probability, early.probability, ever.mttf, early.failure_steps, early.downtime]
        assert found == close_to([float(value) for value in list(row.values())[2:]], 1e-5)
    slips = ["'Generator2' writes 'gState1', to which it has no data flow"] * (name == "two_batteries.xml")
    assert [found.message for found in diagnostics] == slips


def with_failure(name, condition, folder):
    text = (
        (FILES / name).read_text().replace("</model>", f'<failure name="F">{condition}</failure></model>', 1)
    )
    (folder / name).write_text(text)
    return solve(folder / name)["F"]


@needs_corpus
def test_corpus_files_with_repetitions_and_sub_models_by_hand(tmp_path):
    # d3 is in error one time in ten, and then so is the output.
    assert solve(FILES / "abc_repeat.xml")["Failure"].probability == close_to(0.1)
    # Only the last of eB's ten runs shows.
    assert with_failure("abc_repeat.xml", "d2=error", tmp_path).probability == close_to(0.1 * 0.7 * 0.9)
    # A round takes 1 + 0.7 + 2, and the first failure needs d3, so it comes in the tenth on average.
    nested = with_failure("abc_sub_model.xml", "output=error", tmp_path)
    assert (nested.probability, nested.mttf) == close_to((1, 37))
    # A2 overwrites what A1 wrote. eA takes 1 + 1 + 3; between two of them lie eB (0.7 × 2.6) and eC.
    assert with_failure("complex_abc.xml", "d1=error", tmp_path).mttf == close_to(50 * 5 + 49 * (1.82 + 1))


@needs_corpus
@pytest.mark.parametrize("name", ["abc_repeat.xml", "battery.xml", "complex_abc.xml"])
def test_writing_and_reading_again_changes_nothing(name, tmp_path):
    (tmp_path / name).write_bytes(written := to_openerrorpro(read_openerrorpro(FILES / name, Diagnostics())))
    assert to_openerrorpro(read_openerrorpro(tmp_path / name, Diagnostics())) == written
    assert solve(tmp_path / name, 50) == solve(FILES / name, 50)


def test_rare_failures_keep_their_digits(write):
    path = write(single(sticky("1e-15"), attributes='time="0.5"', again=True))
    result = solve(path, 10**12)["F"]
    assert result.mttf == close_to(0.5e15)
    assert result.probability == close_to(-math.expm1(-1e-3))


def test_a_billion_repetitions_are_one_step(write):
    result = solve(write(single(sticky("1e-12"), attributes='repetitions="1000000000"', again=True)), 1)["F"]
    assert result.probability == close_to(-math.expm1(-1e-3))
    assert result.mttf == close_to(1e9 / -math.expm1(-1e-3))


def test_totals_over_an_endless_run(write):
    mends = ["d=new -> 0.5:(d'=error) + 0.5:(d'=ok);", "d=error -> 0.9:true + 0.1:(d'=ok);", "d=ok -> true;"]
    result = solve(write(single(mends, "new, ok, error", attributes='time="3"', again=True)))["F"]
    assert (result.probability, result.failure_steps, result.downtime) == close_to((0.5, 5, 15))
    assert result.mttf == math.inf
    assert solve(write(single(sticky(0.1), again=True)))["F"].downtime == math.inf


@pytest.mark.parametrize(
    ("failure", "steps"),
    [
        ("d*d>=9", 3),
        ("d/2>1.6", 4),
        ("mod(d,4)=3", 3),
        ("!d <= 1 & true", 2),
        ("(d>1 ? d : -d) - 1 - 1 = 2", 4),
        ("max(d,2,1)=3 | false", 3),
        ("!(d>0 => d <= 4)", 5),
        ("d>0 & floor(6/d)=pow(2,1)", 3),
    ],
)
def test_expressions(write, failure, steps):
    counter = single(["true -> (d'=min(d+1,5));"], "0,1,2,3,4,5", failure, again=True)
    assert solve(write(counter))["F"].mttf == steps


def test_probabilities_may_depend_on_data(write):
    epc = ["d <= 1 -> (d+1)/4:(d'=d+1) + 1-(d+1)/4:(d'=d);", "d=2 -> true;"]
    assert solve(write(single(epc, "0,1,2", "d=2", again=True)))["F"].mttf == close_to(4 + 2)


def looping(cfc):
    return (
        '<element name="A" compound="True"/><data name="d"/><failure name="F">d=error</failure>',
        f'<model host="A" initial_element="B"><element name="B"><cfc>{cfc}</cfc>'
        + "".join(f"<epc>{each}</epc>" for each in sticky("1e-12"))
        + '</element><data name="d"/><control_flow from="B" to="B"/></model>',
    )


def test_a_sub_model_may_loop_for_long(write):
    path = write(*looping("true -> 1e-9:(cf'=stop) + 1-1e-9:(cf'=B);"))
    assert solve(path)["F"].probability == close_to(1e-12 / (1e-12 + 1e-9 - 1e-21))


def test_a_deadlock_stops_the_run_with_a_warning(write):
    diagnostics = Diagnostics()
    result = solve(write(single(sticky(0.25)[:1], again=True)), None, diagnostics)["F"]
    assert (result.mttf, result.failure_steps) == (4, 0)
    assert [found.code for found in diagnostics] == ["depm-deadlock"]


def test_an_overflow_that_cannot_be_reached_is_no_error(write):
    assert solve(write(single(["true -> (d'=d+1);"], "0,1,2", "d=2", 'repetitions="2"')))["F"].mttf == 2


@pytest.mark.parametrize(
    ("code", "parts"),
    [
        ("depm-probability", [single(["true -> 0.5:(d'=ok) + 0.4:(d'=error);"])]),
        ("depm-probability", [single(["true -> 1.5:(d'=ok) + -0.5:(d'=error);"])]),
        ("depm-probability", [single(["true -> d/2:(d'=0) + 0.5:(d'=1);"], "0,1", "d=1")]),
        ("depm-range", [single(["true -> (d'=7);"])]),
        ("depm-range", [single(["true -> (d'=d+1);"], "0,1,2", "false", 'repetitions="3"')]),
        ("depm-range", [single([], failure="d=A")]),
        ("depm-name", [single([], failure="d=eror")]),
        ("depm-name", [single([]) + '<control_flow from="A" to="B"/>']),
        ("depm-name", [single([]) + '<data name="A"/>']),
        ("depm-name", [single([]), "", "Z"]),
        ("depm-command", [single(["true -> 1/0:(d'=ok);"])]),
        ("depm-command", [single(["true -> (d'=ok); endmodule"])]),
        ("depm-command", [single(["true -> (cf'=A);"])]),
        ("depm-command", [single([], failure="d")]),
        ("depm-command", [single([], failure="")]),
        ("depm-command", [single([], failure="(" * 500 + "d=ok" + ")" * 500)]),
        ("depm-command", [single([], failure="d=pow(9,pow(9,9))")]),
        ("depm-format", [single([], attributes='time="0,5"')]),
        ("depm-format", [single([], attributes='repetitions="0"')]),
        ("depm-format", [single([]) + "<failur/>"]),
        ("depm-nesting", [single([], attributes='compound="True"')]),
        ("depm-nesting", [single([]), '<model host="A"/>']),
        ("depm-endless", looping("true -> (cf'=B);")),
    ],
)
def test_bad_files_are_refused_with_their_line(write, code, parts):
    with pytest.raises(InputError) as refusal:
        solve(write(*parts))
    errors = [found for found in refusal.value.diagnostics if found.severity == "error"]
    assert {found.code for found in errors} == {code}
    assert all(found.location.line for found in errors)


def test_the_command(write):
    path = write(single(sticky(0.25), again=True))
    (failure,) = run_json("depm", path, "--steps", 2)["failures"]
    assert (failure["name"], failure["probability"], failure["mttf"]) == ("F", 1 - 0.75**2, 4)
    counter = write(single(["true -> (d'=min(d+1,5));"], "0,1,2,3,4,5", "d=5", again=True))
    cramped = run("depm", counter, "--max-states", 2)
    assert cramped.returncode == 3 and "F is undecided" in cramped.stdout


class RandomElement:
    """Reads one datum and writes one, or runs a chain of others. Data are bits of an int."""

    def __init__(self, rng, name, depth):
        self.name, self.repetitions, self.time = name, rng.choice([1, 1, 2, 5]), rng.choice([0.5, 1, 2])
        self.read, self.written, self.tested = (rng.randrange(3) for _ in range(3))
        self.spoils = [rng.choice([0, 0.125, 0.5]), rng.choice([0.25, 0.75, 1])]
        nested = depth < 2 and rng.random() < 0.4
        self.body = [RandomElement(rng, f"{name}_{at}", depth + 1) for at in range(2 * nested)]

    def run(self, state):
        """The chance of each state afterwards."""
        spread = {state: 1.0}
        for element in (self.body or [None]) * self.repetitions:
            after = defaultdict(float)
            for before, chance in spread.items():
                p, bit = self.spoils[before >> self.read & 1], 1 << self.written
                for now, share in (
                    element.run(before).items() if element else [(before | bit, p), (before & ~bit, 1 - p)]
                ):
                    after[now] += chance * share
            spread = after
        return spread

    def duration(self):
        return self.repetitions * (sum(each.duration() for each in self.body) or self.time)

    def xml(self, cfc=""):
        commands = (
            f"<epc>d{self.read}={value} -> {p}:(d{self.written}'=error)+{1 - p}:(d{self.written}'=ok);</epc>"
            for value, p in zip(("ok", "error"), self.spoils, strict=True)
        )
        rest = 'compound="True">' if self.body else f'time="{self.time}">{"".join(commands)}'
        return f'<element name="{self.name}" repetitions="{self.repetitions}" {rest}{cfc}</element>'

    def models(self):
        if not self.body:
            return ""
        first, second = self.body
        return (
            f'<model host="{self.name}" initial_element="{first.name}">{first.xml()}{second.xml()}'
            f'<control_flow from="{first.name}" to="{second.name}"/></model>{first.models()}{second.models()}'
        )


@pytest.mark.parametrize("seed", range(12))
def test_random_nested_models_agree_with_an_interpreter(write, seed):
    rng = random.Random(seed)
    elements = [RandomElement(rng, f"e{at}", 0) for at in range(3)]
    goals = [(rng.randrange(3), rng.randrange(3)) for _ in elements]
    body = '<data name="d0"/><data name="d1"/><data name="d2"/><failure name="F">d0=error & d1=ok</failure>'
    for element, (if_ok, if_not) in zip(elements, goals, strict=True):
        test = f"<cfc>d{element.tested}"
        body += element.xml(f"{test}=ok -> (cf'=e{if_ok});</cfc>{test}=error -> (cf'=e{if_not});</cfc>")
    result = solve(write(body, "".join(each.models() for each in elements), "e0"), 7)["F"]

    spread, count, downtime = {(0, 0, False): 1.0}, 0.0, 0.0
    for _ in range(7):
        after = defaultdict(float)
        for (at, state, failed), chance in spread.items():
            count += chance * (state & 3 == 1)
            downtime += chance * (state & 3 == 1) * elements[at].duration()
            for now, share in elements[at].run(state).items():
                after[goals[at][state >> elements[at].tested & 1], now, failed or now & 3 == 1] += (
                    chance * share
                )
        spread = after
    probability = sum(chance for (_, _, failed), chance in spread.items() if failed)
    assert (result.probability, result.failure_steps, result.downtime) == close_to(
        (probability, count, downtime)
    )


def test_many_recovering_data_under_many_repetitions(write):
    """After a million rounds each datum is in its steady state, and every state leads to every other."""
    rates = [1e-3 * (1 + at) for at in range(8)]
    data = "".join(f'<data name="d{at}"/>' for at in range(8))
    elements = "".join(
        f"<element name='e{at}'><epc>d{at}=ok -> {rate}:(d{at}'=error) + 1-{rate}:true;</epc>"
        f"<epc>d{at}=error -> 0.01:(d{at}'=ok) + 0.99:true;</epc></element>"
        + (f'<control_flow from="e{at - 1}" to="e{at}"/>' if at else "")
        for at, rate in enumerate(rates)
    )
    top = '<element name="A" compound="True" repetitions="1000000"/><control_flow from="A" to="A"/>'
    failure = f'<failure name="F">{" & ".join(f"d{at}=error" for at in range(8))}</failure>'
    path = write(top + data + failure, f'<model host="A" initial_element="e0">{data}{elements}</model>')
    assert solve(path)["F"].mttf == close_to(8e6 / math.prod(rate / (rate + 0.01) for rate in rates))
