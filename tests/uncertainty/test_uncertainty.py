import math

import numpy as np
import pytest
from scipy import integrate, stats

import mbsa
from mbsa.analysis import distributions
from mbsa.analysis.distributions import observations
from mbsa.solvers.sampling.statistics import Judgement
from tests.models import Bench, codes, fails
from tests.reliability.models import phase, require
from tests.support import close_to

LEVELS = np.array([0.01, 0.25, 0.5, 0.95])


def test_failures_and_survivors_give_the_gamma_posterior():
    found = distributions.posterior_rate(observations("120; 340, 90; >500; >500", 1), 2, 1000)(LEVELS)
    assert found.tolist() == close_to(stats.gamma(5, scale=1 / 2550).ppf(LEVELS).tolist(), 1e-5)


def test_no_failure_at_all_still_bounds_the_rate():
    found = distributions.posterior_rate(observations(">1e6", 1), 0.5, 0)(LEVELS)
    assert found.tolist() == close_to(stats.gamma(0.5, scale=1e-6).ppf(LEVELS).tolist(), 1e-4)


def test_failures_in_intervals_against_quadrature():
    def density(rate):
        return (
            rate**0.5
            * math.exp(-50 * rate)
            * (math.exp(-100 * rate) - math.exp(-300 * rate))
            * -math.expm1(-80 * rate)
        )

    median = distributions.posterior_rate(observations("50; 100..300; 0..80", 1), 0.5, 0)(np.array([0.5]))[0]
    assert integrate.quad(density, 0, median)[0] / integrate.quad(density, 0, 1, points=[0.05])[
        0
    ] == close_to(0.5, 1e-5)


def test_the_fitted_density_is_likelier_than_a_uniform_one_and_stays_in_range():
    data = observations("998; 1000; 1002; 1005; 1008; 995..1010", 1)
    values = distributions.fitted(data)(np.linspace(0, 1, 200_001))
    heights = [np.mean(abs(values - each.low) < 0.05) / 0.1 for each in data[:5]]
    assert math.prod(heights) > 15.0**-5 and 995 <= values.min() < values.max() <= 1010
    assert values.mean() == pytest.approx(1002.6, abs=0.7)


def test_the_error_factor_and_the_mean_of_a_lognormal():
    quantiles = distributions.lognormal(2e-4, 3)
    median, high = quantiles(np.array([0.5, 0.95]))
    assert (high / median, quantiles((np.arange(10**6) + 0.5) / 10**6).mean()) == (
        close_to(3),
        close_to(2e-4, 1e-4),
    )


@pytest.mark.parametrize(
    ("judgement", "truth"),
    [
        (Judgement(), math.exp(0.5)),
        (Judgement("percentile", 95), math.exp(1.6448536)),
        (Judgement("mode"), math.exp(-1)),
    ],
    ids=str,
)
def test_intervals_cover_as_often_as_they_claim(judgement, truth):
    figures = [judgement.of(np.random.default_rng(seed).lognormal(size=2000)) for seed in range(300)]
    assert sum(lower <= truth <= upper for _, lower, upper in figures) >= 292
    assert np.median([upper - lower for _, lower, upper in figures]) < 1.5


def pair(bench, **distribution):
    channel = bench.block("Channel", 1e-3).apply(
        "Uncertainty", "UniformValue", **{"low": 1e-4, "high": 1.9e-3, **distribution}
    )
    bench.vehicle.part("channel", channel, 2), bench.part("voter", 1e-12, required=1)
    bench.vehicle.connect("channel.out", "voter.in")


def test_parts_of_one_type_share_a_draw_in_a_udp_requirement(bench):
    pair(bench)
    expected = integrate.quad(lambda rate: fails(rate) ** 2, 1e-4, 1.9e-3)[0] / 1.8e-3
    result = bench.check("voter")["voter"]
    assert result.lower < expected < result.upper and result.value == close_to(expected, 1e-3)
    assert result.solution.details["point_value"] == close_to(fails(1e-3) ** 2, 1e-6)
    assert mbsa.check(bench.path, write=False)["voter"] == result


def test_a_percentile_can_fail_what_the_mean_passes(bench):
    pair(bench)
    strict = bench.model.requirement("strict", parts=[bench.vehicle["voter"]], limit=2e-4)
    strict.apply("Uncertainty", "Judgement", statistic="percentile", percentile=95.0)
    result = bench.check("voter", limit=2e-4)
    assert (result["voter"].verdict, result["strict"].verdict) == ("pass", "fail")
    assert result["strict"].value == close_to(fails(1.81e-3) ** 2, 1e-2)


def test_a_limit_within_the_sampling_error_is_undecided(bench):
    pair(bench), bench.fly()
    bench.model.requirement("R", parts=[bench.vehicle["voter"]], limit=1.25e-4)
    assert (
        mbsa.check(bench.model.save(bench.path), write=False, settings=mbsa.Settings(samples=50)).verdict
        == "undecided"
    )


@pytest.mark.parametrize("distribution", [{"high": 1e-4}, {"low": 0.0}, {"of": "time"}])
def test_impossible_data(bench, distribution):
    pair(bench, **distribution)
    assert codes(bench.errors("voter")) == ["uncertain-data"]


@pytest.mark.parametrize("text", ["5..5", "9..3", "-1", "1,5", "nan", ">", "1..2..3", "0"])
def test_impossible_observations(text):
    with pytest.raises(ValueError, match=r"empty|not a number"):
        observations(text, 1)


@pytest.mark.parametrize("statistic", ["mean", "mode"])
@pytest.mark.parametrize("samples", [1, 2])
def test_a_few_samples_decide_nothing(bench, statistic, samples):
    pair(bench), bench.fly()
    requirement = bench.model.requirement("R", parts=[bench.vehicle["voter"]], limit=1e-3)
    requirement.apply("Uncertainty", "Judgement", statistic=statistic)
    result = mbsa.check(bench.model.save(bench.path), write=False, settings=mbsa.Settings(samples=samples))
    assert result.verdict == "undecided"


@pytest.mark.parametrize(("count", "level"), [(10, 0.95), (400, 0.05), (400, 0.999), (50_000, 0.95)])
def test_the_order_statistics_around_a_percentile(count, level):
    low, high = stats.binom.interval(0.99, count, level)
    _, lower, upper = Judgement("percentile", level * 100).of(np.arange(1.0, count + 1))
    assert (lower, upper) == (low, high + 1 if high < count else math.inf)


def test_a_rate_per_minute_is_not_read_as_per_hour(bench):
    pair(bench, unit="min")
    assert codes(bench.errors("voter")) == ["uncertain-data"]


def test_a_time_in_another_unit_than_the_missions(bench):
    bench.part("a", 1e-3)
    bench.fly(
        bench.mission.phase("fly", 10).apply(
            "Uncertainty", "NormalValue", of="time", unit="min", deviation=1.0
        )
    )
    assert codes(bench.errors("a")) == ["uncertain-data"]


def wide(bench, name="Wide"):
    return bench.block(name, 1e-3).apply("Uncertainty", "LognormalValue", errorFactor=10.0)


def test_a_part_with_its_own_rate_keeps_the_distribution_scaled(bench):
    bench.vehicle.part("a", wide(bench), failure_rate=2e-3)
    sigma = math.log(10) / stats.norm.ppf(0.95)
    expected = stats.lognorm(sigma, scale=2e-3 * math.exp(-(sigma**2) / 2)).expect(fails)
    assert bench.check("a")["a"].value == close_to(expected, 1e-2)


def test_factors_over_unlike_distributions(bench):
    members = [bench.part("a", 1e-3), bench.vehicle.part("b", wide(bench))]
    bench.model.add("packagedElement", "Class", "Heat").apply(
        "PRA", "CommonCause", members=members, factors=[0.1]
    )
    assert codes(bench.errors("b")) == ["uncertain-data"]


def test_the_mean_of_an_mttf_is_called_lenient(bench):
    bench.vehicle.part("a", wide(bench))
    assert "judgement-lenient" in codes(bench.check("a", metric="mttf", limit=1.0))


def test_the_fingerprint_tells_which_parts_share_a_draw(tmp_path):
    def fingerprint(second):
        (folder := tmp_path / second).mkdir()
        bench = Bench(folder)
        blocks = {"wide": wide(bench), "known": bench.block("Known", 1e-3)}
        parts = bench.vehicle.part("a", blocks["wide"]), bench.vehicle.part("b", blocks[second])
        bench.fly(phase(bench, "fly", 10, *parts, required=1)), require(bench)
        return bench.check()["M"].fingerprint

    assert fingerprint("wide") != fingerprint("known")


def test_the_fitted_density_keeps_short_lives_among_long_ones():
    median = distributions.fitted(observations("10; 1000; 2000; 1e6", 1))(np.array([0.5]))[0]
    assert 300 < median < 6000


def test_the_mode_of_nearly_equal_values_lies_among_them():
    values = 1 - np.random.default_rng(0).lognormal(size=1000) * 1e-15
    assert values.min() <= Judgement("mode").of(values)[0] <= 1
