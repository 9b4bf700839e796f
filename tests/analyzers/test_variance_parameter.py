"""The variance parameter's estimators, against direct transcriptions and published figures."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

from steadysim.analyzers import variance_parameter
from steadysim.analyzers._parameter.kernels import ESTIMATORS, LP_TABLE, lp
from steadysim.analyzers._registry import BUILT_IN

NAMES = ["batch-means", "area", "cramer-von-mises", "sup", "maximum", "autoregressive", "spectral"]


def ar1(*shape, phi=0.9):
    noise = np.random.default_rng(1).standard_normal(shape)
    noise[..., 1:] *= math.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], noise)


def partial_sums(batch):
    return np.array([j * (batch.mean() - batch[:j].mean()) for j in range(1, len(batch) + 1)])


@pytest.mark.parametrize(("p", "k"), LP_TABLE)
def test_lp_follows_its_formula(p, k):
    values, norms = ar1(403), []
    for batch in values[:400].reshape(8, 50):
        t = partial_sums(batch) / math.sqrt(50)
        if p == math.inf:
            norms.append(max(t**2))
        else:
            norms.append(abs(np.mean(np.sign(t) ** k * abs(t) ** p)) ** (2 / p))
    found = variance_parameter(values, "lp", p=p, k=k, batches=8)
    assert found.value == pytest.approx(np.mean(norms) / LP_TABLE[p, k][0])


def test_the_lp_constants_hold_for_a_brownian_bridge():
    noise = np.random.default_rng(1).standard_normal((3000, 512))
    for (p, k), (_, freedom) in LP_TABLE.items():
        estimates, _ = lp(noise, 1, p, k)
        # A walk of m steps peaks lower than its limit: its square by about 1.3/√m.
        expected = 1 - 1.3 / math.sqrt(512) if p == math.inf else 1
        assert estimates.mean() == pytest.approx(expected, abs=4 * stats.sem(estimates))
        # The variance of so skewed a sample has a standard error of up to 7%.
        assert 2 * estimates.mean() ** 2 / estimates.var() == pytest.approx(freedom, rel=0.2)


@pytest.mark.parametrize(
    ("name", "p", "k"), [("area", 1, 1), ("cramer-von-mises", 2, 0), ("sup", math.inf, None)]
)
def test_the_named_members_of_the_lp_family(name, p, k):
    assert variance_parameter(ar1(500), name).value == (
        variance_parameter(ar1(500), "lp", p=p, k=k).value
    )


def test_batch_means_follows_its_formula():
    found = variance_parameter(list(ar1(1603)), "batch-means")
    means = ar1(1603)[:1600].reshape(16, 100).mean(axis=1)
    assert found.value == pytest.approx(100 * means.var(ddof=1))
    assert (found.degrees_of_freedom, found.observations) == (15, 1603)


def test_maximum_follows_its_formula():
    total = 0
    for batch in ar1(800).reshape(16, 50):
        sums = partial_sums(batch)
        place = sums.argmax() + 1
        total += 50 * sums.max() ** 2 / (place * (50 - place)) if place < 50 else 0
    assert variance_parameter(ar1(800), "maximum").value == pytest.approx(total / 48)


def test_spectral_follows_its_formula():
    values, j = ar1(1000), np.arange(1, 26)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(51), np.arange(1000)) / 1000)
    power = abs(waves @ values) ** 2 / 1000
    logs = np.log((power[2 * j - 1] + power[2 * j]) / 2) + 0.270
    intercept = np.polyfit((4 * j - 1) / 2000, logs, 2)[-1]
    found = variance_parameter(values, "spectral")
    assert found.value == pytest.approx(0.882 * np.exp(intercept), rel=1e-3)
    assert round(found.degrees_of_freedom) == 7


def test_autoregressive_is_one_of_statsmodels_fits():
    fits = [AutoReg(ar1(2000), order).fit() for order in range(16)]
    candidates = [fit.sigma2 / (1 - fit.params[1:].sum()) ** 2 for fit in fits[1:]]
    found = variance_parameter(ar1(2000), "autoregressive")
    assert min(abs(found.value / each - 1) for each in candidates) < 1e-9


@pytest.mark.parametrize(
    ("name", "length", "batches", "published"),
    [
        ("area", 256, 4, 11.3),
        ("area", 1024, 16, 11.3),
        ("sup", 256, 8, 2.7),
        ("sup", 1024, 4, 11.4),
        ("batch-means", 256, 16, 9.3),
        ("batch-means", 1024, 8, 17.5),
    ],
)
def test_the_published_means_on_a_stationary_ar1(name, length, batches, published):
    estimates, _ = ESTIMATORS[name].kernel(ar1(2000, length), batches)
    assert estimates.mean() == pytest.approx(published, abs=0.05 + 4 * stats.sem(estimates))


@pytest.mark.parametrize("name", NAMES)
def test_kernels_take_many_series_at_once(name):
    runs = ar1(2, 3, 400)
    estimates, _ = ESTIMATORS[name].kernel(runs, 16)
    singly = [[variance_parameter(run, name).value for run in row] for row in runs]
    assert estimates == pytest.approx(np.array(singly))


@pytest.mark.parametrize("name", NAMES)
def test_a_stream_is_exact_while_short_and_then_works_on_batch_means(name):
    short, long = ar1(5000), ar1(65_536)
    online = variance_parameter(iter(np.array_split(short, 7)), name)
    assert online.value == pytest.approx(variance_parameter(short, name).value)
    online = variance_parameter(iter(np.array_split(long, 7)), name)
    means = long.reshape(-1, 4).mean(axis=1)
    assert online.value == pytest.approx(4 * variance_parameter(means, name).value)


@pytest.mark.parametrize("name", NAMES)
def test_scale_and_offset_do_not_matter_even_with_ties(name):
    steps = np.random.default_rng(1).choice([-1.0, 1.0], 1024)
    plain = variance_parameter(steps, name).value
    for scale, offset in [(0.1, 0.7), (1e-120, 0), (1e120, 0), (1, 1e9)]:
        found = variance_parameter(steps * scale + offset, name).value
        assert found / scale**2 == pytest.approx(plain, rel=1e-6)


def test_auto_keeps_its_confidence_on_skewed_data():
    runs = lfilter([0.5], [1, -0.5], np.random.default_rng(1).exponential(size=(1000, 2048)))
    covered = 0
    for values in runs:
        method = BUILT_IN["variance-parameter"]["auto"].load()()
        method.update(values)
        interval = method.interval(0.95)
        covered += interval.problem is None and interval.low <= 1 <= interval.high
    assert covered / 1000 == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / 1000))


def test_auto_names_batches_that_are_too_short():
    method = BUILT_IN["variance-parameter"]["auto"].load()()
    method.update(ar1(2048, phi=0.99))
    assert "correlation" in method.interval().problem


@pytest.mark.parametrize(
    ("data", "method", "options", "cause"),
    [
        (ar1(31), "area", {}, "fewer than 32"),
        (ar1(99), "spectral", {}, "fewer than 100"),
        ([], "batch-means", {}, "too short"),
        (iter([]), "sup", {}, "too short"),
        (np.full(500, 0.1), "autoregressive", {}, "constant"),
        (np.arange(512) % 2, "batch-means", {}, "repeat without noise"),
        (ar1(200) + 1.1 ** np.arange(200) / 1e5, "autoregressive", {}, "not stationary"),
        (ar1(500) * 1e200, "area", {}, "too large or too small"),
        (ar1(500) * 1e-200, "area", {}, "too large or too small"),
        ([1, 2, math.nan], "area", {}, "position 2 is nan"),
        (iter([[1, 2], [3, math.inf]]), "area", {}, "position 3 is inf"),
        (["a", "b"], "area", {}, "real numbers"),
        (ar1(500) * 1j, "area", {}, "real numbers"),
        (np.ma.masked_less(ar1(500), 0), "area", {}, "masked"),
        (ar1(2, 500), "area", {}, "one series"),
        (ar1(500), "areas", {}, "choose one of lp, batch-means, area"),
        (ar1(500), "lp", {}, "needs p"),
        (ar1(500), "lp", {"p": 4}, "one of 1, 2, 3, 5, 10, 80, inf"),
        (ar1(500), "lp", {"p": 2, "k": 2}, "k must be"),
        (ar1(500), "area", {"p": 2}, "belong to the method 'lp'"),
        (ar1(500), "batch-means", {"batches": 1}, "at least 2"),
        (ar1(500), "area", {"batches": 2.5}, "whole number"),
    ],
)
def test_bad_input_is_named(data, method, options, cause):
    with pytest.raises(ValueError, match=cause):
        variance_parameter(data, method, **options)
