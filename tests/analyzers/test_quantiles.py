import pickle

import numpy as np
import pytest

import steadysim
from steadysim.analyzers._auto.quantile import AutoQuantile


def interval_of(values, probability, weights=None):
    method = AutoQuantile(probability)
    method.update(values, weights)
    return method.interval()


def exact(values, probability, weights=None):
    order = np.argsort(values)
    cumulative = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    return values[order][np.searchsorted(cumulative, probability * cumulative[-1])]


@pytest.mark.parametrize("probability", [0.01, 0.5, 0.95])
def test_a_short_series_gives_its_own_quantile(probability):
    values = np.random.default_rng(1).normal(-3, 1, 10_000)
    expected = np.quantile(values, probability, method="inverted_cdf")
    assert interval_of(values, probability).value == expected


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("probability", [0.05, 0.5, 0.999])
def test_the_sketch_loses_far_less_than_the_sampling_error(probability, weighted):
    rng = np.random.default_rng(2)
    values = rng.standard_t(3, 1_000_000) - 5
    weights = rng.exponential(size=len(values)) * (1 + (values > -5)) if weighted else None
    found = interval_of(values, probability, weights)
    assert abs(found.value - exact(values, probability, weights)) < (found.high - found.low) / 10


def test_the_width_is_that_of_order_statistics():
    values = np.random.default_rng(3).random(400_000)
    found = interval_of(values, 0.9)
    # The width's own standard error is about 8%.
    assert found.high - found.low == pytest.approx(2 * 1.96 * (0.09 / len(values)) ** 0.5, rel=0.3)


def test_a_quantile_on_the_atom_at_zero_is_exactly_zero():
    result = steadysim.run("mm1", params={"load": 0.3}, estimate=["wait:p50", "wait:p90"], seed=1)
    median, upper = result["wait:p50"], result["wait:p90"]
    assert (result.status, median.value, median.low, median.high) == ("ok", 0, 0, 0)
    assert upper.value == pytest.approx(np.log(3) / 0.7, rel=0.1)


def test_a_levels_quantile_is_weighted_by_time():
    # P(more than k waiting) = 0.8 ** (k + 2), which first falls below 0.1 at k = 9.
    estimate = steadysim.run("mm1", params={"load": 0.8}, estimate="queue:p90", seed=1)["queue:p90"]
    assert estimate.low <= 9 <= estimate.high


def test_a_higher_quantile_is_never_below_a_lower_one():
    targets = [f"wait:p{90 + step / 1000:g}" for step in range(8)]
    result = steadysim.run("mm1", estimate=targets, precision=None, max_observations=2e5, seed=1)
    values = [result[target].value for target in targets]
    assert values == sorted(values)


def test_the_sketch_stays_small():
    method, rng = AutoQuantile(0.5), np.random.default_rng(4)
    for _ in range(100):
        method.update(rng.random(100_000))
    assert len(pickle.dumps(method)) < 1_500_000
