import pytest

from mbsa.core.diagnostics import Undecided
from mbsa.core.settings import Deadline
from mbsa.solvers.markov import storm
from tests.support import close_to

WALK = """dtmc
module walk
  x : [0..{top}];
  [] x<50 -> 0.25 : (x'=x+1) + 0.75 : true;
  [] x>=50 -> true;
endmodule
rewards "steps" true : 1; endrewards
"""


@pytest.mark.parametrize("exact", [False, True])
def test_expected_steps(exact):
    assert storm.build(WALK.format(top=50), ["R=? [ F x=50 ]"], exact=exact).value() == close_to(200)


def test_the_state_budget_stops_the_build():
    with pytest.raises(Undecided, match="more than 10 states"):
        storm.build(WALK.format(top=50), ["R=? [ F x=50 ]"], max_states=10)


def test_an_overflowing_variable_is_no_number():
    with pytest.raises(Undecided):
        storm.build(WALK.format(top=20), ["R=? [ F x=50 ]"])


def test_a_parse_error_is_silent_and_catchable(capfd):
    with pytest.raises(Undecided, match="Storm stopped"):
        storm.build("dtmc nonsense", [])
    assert capfd.readouterr().out == ""


def test_a_time_limit_stops_the_build():
    long_walk = WALK.format(top=10**8).replace("50", "100000000")
    with pytest.raises(Undecided, match="too large to build"):
        storm.build(long_walk, [], max_states=10**9, deadline=Deadline(0.2))


def test_a_chain_larger_than_the_trial_is_built_whole():
    longer_walk = WALK.format(top=60_000).replace("50", "60000")
    assert storm.build(longer_walk, [], deadline=Deadline(600)).states == 60_001
