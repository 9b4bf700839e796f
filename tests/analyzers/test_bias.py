"""The bias tests: their formulas, their sizes and their power."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from steadysim.analyzers import _bias, variance_parameter
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._bias import bias_tests, kept_data_test, standardized_sequence
from steadysim.analyzers._store import BatchStore

SLOW_TO_CONVERGE = ("half-split", "transient-max", "transient-bm+max")


def ar1(*shape, seed=1):
    noise = np.random.default_rng(seed).standard_normal(shape)
    noise[..., 1:] *= math.sqrt(0.19)
    return lfilter([1], [1, -0.9], noise)


def low_start(length):
    return -4 * (1 - 10 / length) ** np.arange(length)


def table(results):
    return np.array([[each.statistic, each.p_value] for each in results.values()])


def rejections(runs, direction):
    results = [bias_tests(values, direction=direction) for values in runs]
    rates = {name: np.mean([each[name].p_value < 0.1 for each in results]) for name in results[0]}
    return rates, np.mean(["shows" in each.message for each in results])


def partial_sums(values):
    return np.array([k * (values.mean() - values[:k].mean()) for k in range(1, len(values) + 1)])


def peak(values):
    sums, n = partial_sums(values), len(values)
    place = sums.argmax() + 1
    return n * sums.max() ** 2 / (place * (n - place)) if place < n else 0


def test_all_eight_follow_their_formulas():
    n, m = 800, 100
    values = ar1(n) + low_start(n) / 4
    noise = variance_parameter(values[400:], "autoregressive")
    freedom, k = noise.degrees_of_freedom, np.arange(1, n + 1)
    weighted = math.sqrt(45 / noise.value) / n**1.5 * sum((1 - k / n) * partial_sums(values))
    expected = {
        "maximum": (peak(values) / 3 / noise.value, stats.f(3, freedom)),
        "half-split": (peak(values[:400]) / peak(values[400:]), stats.f(3, 3)),
        "weighted-sum": (weighted, stats.t(freedom)),
    }
    halves = values.reshape(2, 4, m)
    parts = {
        "bm": [m * sum((half.mean(axis=1) - half.mean()) ** 2) for half in halves] + [3],
        "area": [sum(12 * partial_sums(b).sum() ** 2 / m**3 for b in half) for half in halves]
        + [4],
        "max": [sum(map(peak, half)) for half in halves] + [12],
    }
    for name in ("bm", "area", "max", "bm+area", "bm+max"):
        first, last, degrees = np.sum([parts[part] for part in name.split("+")], axis=0)
        expected[f"transient-{name}"] = first / last, stats.f(degrees, degrees)
    results = bias_tests(values)
    assert list(results) == list(expected)
    assert table(results) == pytest.approx(
        np.array([[s, law.sf(s)] for s, law in expected.values()])
    )


@pytest.mark.parametrize("direction", ["negative", "both"])
def test_sizes_on_a_stationary_series(direction):
    rates, verdicts = rejections(ar1(1500, 5000), direction)
    # Two-sided, `maximum` doubles the p-value of a test that is already cautious.
    least = {"maximum": 0.03} if direction == "both" else {}
    for name, rate in rates.items():
        assert least.get(name, 0.05) <= rate <= (0.18 if name in SLOW_TO_CONVERGE else 0.15), name
    assert verdicts < 0.05 + 3 * math.sqrt(0.05 * 0.95 / 1500)


@pytest.mark.parametrize(("direction", "sign"), [("negative", 1), ("positive", -1), ("both", -1)])
def test_power_against_a_clear_transient(direction, sign):
    rates, verdicts = rejections(ar1(100, 5000) + sign * low_start(5000), direction)
    assert min(rates.values()) > 0.7
    assert verdicts > 0.9


def test_direction():
    values = ar1(2000) + low_start(2000)
    low, high = bias_tests(values), bias_tests(values, direction="positive")
    assert table(high) == pytest.approx(table(bias_tests(-values)))
    assert high["weighted-sum"].p_value > 0.99
    assert high["maximum"].p_value > 0.5
    assert high["transient-bm+area"] == low["transient-bm+area"]
    both, mirrored = (bias_tests(sign * values, direction="both") for sign in (1, -1))
    assert table(both)[:, 1] == pytest.approx(table(mirrored)[:, 1])
    for name in ("maximum", "weighted-sum"):
        assert both[name].p_value == pytest.approx(2 * low[name].p_value)


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (0.1, 0.7), (1, 1e9)])
def test_scale_and_offset_do_not_matter(scale, offset):
    for values in (ar1(1000), np.sign(ar1(1024))):
        moved = bias_tests(values * scale + offset)
        assert table(moved) == pytest.approx(table(bias_tests(values)), rel=1e-4)


def test_a_stream_is_exact_while_short_and_then_works_on_batch_means():
    for length, size in ((5000, 1), (50_001, 4)):
        online = bias_tests(iter(np.array_split(ar1(length), 9)))
        assert table(online) == pytest.approx(table(bias_tests(ar1(length), batch_size=size)))


def test_batches_and_replications_are_averaged():
    runs = ar1(5, 1000)
    expected = table(bias_tests(runs.mean(axis=0).reshape(-1, 5).mean(axis=1)))
    ragged = [*runs[:4], np.append(runs[4], 99)]
    for data in (runs, runs.tolist(), ragged, pd.DataFrame(runs.T)):
        assert table(bias_tests(data, batch_size=5)) == pytest.approx(expected)


def test_one_replication_takes_its_variance_from_the_others():
    runs = ar1(3, 1000) * [[1], [50], [2]]
    own, *others = (variance_parameter(runs[i, 500:], "autoregressive").value for i in (1, 0, 2))
    alone, among = bias_tests(runs[1]), bias_tests(runs, replication=1)
    expected = alone["maximum"].statistic * own / np.mean(others)
    assert among["maximum"].statistic == pytest.approx(expected)
    assert among["half-split"] == alone["half-split"]


def test_a_drift_without_a_stationary_fit_is_scaled_by_batch_means():
    ramp, growth = np.arange(1000.0), 1.01 ** np.arange(1000) + ar1(1000)
    assert bias_tests(ramp)["weighted-sum"].p_value < 0.001
    for values in (ramp, growth):
        noise = variance_parameter(values[500:], "batch-means", batches=8).value
        assert bias_tests(values)["maximum"].statistic == pytest.approx(peak(values) / 3 / noise)
        assert np.isfinite(table(bias_tests(-values))).all()


def test_the_message_and_the_table():
    assert "No test finds negative" in bias_tests(ar1(2000) - 0.1 * low_start(2000)).message
    biased = bias_tests(ar1(2000) + low_start(2000))
    assert "shows initialization bias" in biased.message
    assert [line.split()[0] for line in repr(biased).splitlines()[1:9]] == list(biased)
    lone = [_bias.BiasTest(name, 1.0, 0.5 if i else 1e-9) for i, name in enumerate(biased)]
    assert "weak: 1 of 8 tests rejects" in _bias.BiasTests(lone, "both").message


def test_the_kept_data_test_is_two_sided_and_absent_without_data():
    values = ar1(2000)
    expected = bias_tests(values, direction="both")["weighted-sum"]
    assert kept_data_test(Batches.of(values)) == expected
    for unusable in (values[:0], values[:31], np.ones(100)):
        assert kept_data_test(Batches.of(unusable)) is None
        assert standardized_sequence(Batches.of(unusable)) is None


def test_the_kept_data_test_keeps_its_size_on_levels():
    rng, p_values = np.random.default_rng(2), []
    for values in ar1(600, 16_000):
        store = BatchStore()
        store.update(values, rng.exponential(np.exp(values / 2)))
        p_values.append(kept_data_test(store.batches()).p_value)
    assert np.mean(np.less(p_values, 0.1)) == pytest.approx(0.1, abs=4 * math.sqrt(0.09 / 600))


def test_the_standardized_sequence():
    values = ar1(500)
    found = standardized_sequence(Batches.of(values), 0.05)
    scale = math.sqrt(500 * variance_parameter(values[250:], "autoregressive").value)
    assert found.values == pytest.approx([0, *partial_sums(values) / scale])
    assert found.times[[0, 250, -1]] == pytest.approx([0, 0.5, 1])
    assert found.bound == pytest.approx(stats.kstwobign.isf(0.05))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (ar1(31), {}, "fewer than 32"),
        ([], {}, "too short"),
        (ar1(100), {"batch_size": 5}, "fewer than 160"),
        (np.full(100, 0.1), {}, "constant"),
        (np.minimum(np.arange(100), 20), {}, "last half of the series is constant"),
        (np.arange(160) % 2, {}, "repeat without noise"),
        ([1.0, None] * 50, {}, "position 1 is nan"),
        ("waits.csv", {}, "real numbers"),
        (None, {}, "one series"),
        (ar1(100, 2), {}, "one to a row"),
        (ar1(2, 2, 100), {}, "one series"),
        (ar1(100), {"direction": "up"}, "negative, positive or both"),
        (ar1(100), {"batch_size": 0}, "batch_size must be"),
        (ar1(100), {"replication": 0}, "at least 2 replications"),
        (ar1(3, 100), {"replication": 3}, "at least 4 replications"),
    ],
)
def test_bad_input_is_named(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        bias_tests(data, **options)
