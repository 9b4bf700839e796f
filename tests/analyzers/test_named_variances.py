"""The named variance methods, against direct transcriptions and queueing theory."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from steadysim.analyzers._registry import BUILT_IN

NAMES = ["squared-deviations", "spaced", "batch-variances"]


def ar1(length, phi, seed=1):
    return 5 + lfilter([1], [1, -phi], np.random.default_rng(seed).standard_normal(length))


def waits(rng, load, length):
    walk = np.cumsum(rng.exponential(1, length) - rng.exponential(1 / load, length))
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def interval_of(name, values, statistic="variance"):
    method = BUILT_IN[statistic][name].load()()
    method.update(values)
    return method.interval(0.95)


def numbers(interval):
    return [interval.value, interval.low, interval.high]


def test_squared_deviations_is_the_spectral_mean_of_deviations_from_the_running_mean():
    values = ar1(3000, 0.7)
    squares = np.array([(values[i] - values[: i + 1].mean()) ** 2 for i in range(3000)])
    expected = interval_of("spectral", squares, "mean")
    assert numbers(interval_of("squared-deviations", values)) == pytest.approx(numbers(expected))


@pytest.mark.parametrize("phi", [0, 0.5, -0.8, 0.95])
def test_spaced_follows_its_formula(phi):
    values = ar1(200_000, phi)

    def passes(spacing):
        sample = values[spacing - 1 :: spacing][:512]
        sample = sample - sample.mean()
        return abs(sample[1:] @ sample[:-1] / (sample @ sample)) < 2.576 / np.sqrt(512)

    spacing = next(2**j for j in range(1, 10) if passes(2 ** (j - 1)) and passes(2**j))
    sample = values[spacing - 1 :: spacing]
    m, variance = len(sample), sample.var(ddof=1)
    error = np.sqrt((stats.moment(sample, 4) - (m - 3) / (m - 1) * variance**2) / m)
    interval = interval_of("spaced", values)
    assert interval.details == {"spacing": spacing}
    assert abs(phi) ** spacing < 0.05
    expected = [variance, *stats.norm.interval(0.95, variance, error)]
    assert numbers(interval) == pytest.approx(expected)


def test_spaced_serves_rare_events():
    values = 1.0 * (np.random.default_rng(1).random(400_000) < 0.001)
    interval = interval_of("spaced", values)
    assert interval.details["spacing"] <= 8
    assert interval.value == pytest.approx(0.001, abs=interval.high - interval.low)


@pytest.mark.parametrize("phi", [0, 0.99])
def test_batch_variances_follows_its_formula(phi):
    values = ar1(100_000, phi)
    interval = interval_of("batch-variances", values)
    b, m = interval.details["batches"], interval.details["batch_size"]
    assert b == len(values) // m
    assert m > 5 / (1 - phi)
    batches = values[: b * m].reshape(b, m)
    means = batches.mean(axis=1)
    estimate = batches.var(axis=1).mean() + means.var(ddof=1)
    error = stats.sem(batches.var(axis=1) + b / (b - 1) * (means - means.mean()) ** 2)
    expected = [estimate, *stats.t.interval(0.95, b - 1, estimate, error)]
    assert numbers(interval) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["spaced", "batch-variances"])
def test_lasting_correlation_is_named_and_keeps_an_estimate(name):
    values = ar1(4096, 0.9999)
    interval = interval_of(name, values)
    assert "correlation" in interval.problem
    assert interval.value == pytest.approx(values.var(), rel=0.05)


@pytest.mark.parametrize("name", NAMES)
def test_coverage_on_a_queue(name):
    rng, load = np.random.default_rng(1), 0.3
    truth = load * (2 - load) / (1 - load) ** 2
    intervals = [interval_of(name, waits(rng, load, 50_000)) for _ in range(200)]
    given = [each for each in intervals if each.problem is None]
    assert len(given) > 180
    # Four standard errors below 0.95.
    assert np.mean([each.low <= truth <= each.high for each in given]) > 0.885
    values = [each.value for each in given]
    assert np.mean(values) == pytest.approx(truth, abs=4 * stats.sem(values))


def test_squared_deviations_looks_more_often_as_the_precision_nears():
    method = BUILT_IN["variance"]["squared-deviations"].load()()
    growths = [method.growth_at(excess) for excess in (100, 1.1**3, 1.001)]
    assert growths == pytest.approx([2, 1.1, 1.01])
