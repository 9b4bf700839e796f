"""The named mean methods, against direct transcriptions, scipy and statsmodels."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import arma_acovf

from steadysim.analyzers import variance_parameter
from steadysim.analyzers._mean.batch_means import BatchMeans
from steadysim.analyzers._mean.weighted_batch_means import WeightedBatchMeans
from steadysim.analyzers._protocol import AnalysisError
from steadysim.analyzers._registry import BUILT_IN

AUTOREGRESSIVE = ["ar-mle", "ar-fieller", "weighted-batch-means"]


def autoregression(shape, coefficients=(0.9,), seed=1):
    noise = np.random.default_rng(seed).standard_normal(shape)
    return lfilter([0.19**0.5], [1, *np.negative(coefficients)], noise)


def fed(method, values, *weights):
    if isinstance(method, str):
        method = BUILT_IN["mean"][method].load()()
    method.update(values, *weights)
    return method


def assert_t_interval(interval, centre, error, freedom):
    expected = stats.t.interval(0.95, freedom, centre, error)
    assert interval.problem is None
    assert [interval.value, interval.low, interval.high] == pytest.approx([centre, *expected])


def best_fit(values, highest):
    """statsmodels' fit at the order that minimises FIC."""
    fits = [AutoReg(values, order).fit() for order in range(highest + 1)]
    penalties = np.cumsum([0] + [2 / (len(values) + 2 - 2 * i) for i in range(1, highest + 1)])
    return fits[np.argmin(np.log([fit.sigma2 for fit in fits]) + penalties)]


@pytest.mark.parametrize(
    ("length", "size"), [(32, 1), (64, 1), (65, 2), (1000, 16), (70_000, 2048)]
)
def test_batch_means_doubles_the_size_to_keep_32_to_64_batches(length, size):
    values = autoregression(length)
    means = values[: length // size * size].reshape(-1, size).mean(axis=1)
    interval = fed("batch-means", values).interval()
    variance = size * means.var(ddof=1)
    assert_t_interval(interval, values.mean(), np.sqrt(variance / length), len(means) - 1)
    assert interval.variance_parameter == pytest.approx(variance)
    assert interval.details == {"batches": len(means), "batch_size": size}


def test_a_fixed_number_of_batches():
    values = autoregression(500)
    means = values.reshape(10, 50).mean(axis=1)
    assert_t_interval(fed(BatchMeans(10), values).interval(), values.mean(), stats.sem(means), 9)
    with pytest.raises(AnalysisError, match="batches must be"):
        BatchMeans(1)


def test_a_level_is_a_ratio_of_area_to_duration():
    values = autoregression(4096)
    durations = np.random.default_rng(2).exponential(np.exp(values))
    areas, times = (each.reshape(64, 64).sum(axis=1) for each in (values * durations, durations))
    ratio = areas.sum() / times.sum()
    error = stats.sem(areas - ratio * times) / times.mean()
    assert_t_interval(fed("batch-means", values, durations).interval(), ratio, error, 63)


def test_engines_pool_by_weight():
    runs = [autoregression(length, seed=length) for length in (640, 2560)]
    summaries = [fed(BatchMeans(10), run).summary() for run in runs]
    parts = [(len(run) / 3200 * stats.sem(run.reshape(10, -1).mean(axis=1))) ** 2 for run in runs]
    freedom = 9 * sum(parts) ** 2 / sum(part**2 for part in parts)
    pooled = BatchMeans(10).pooled(summaries, 0.95)
    assert_t_interval(pooled, np.concatenate(runs).mean(), np.sqrt(sum(parts)), freedom)


@pytest.mark.parametrize(("length", "size"), [(100, 1), (199, 1), (200, 2), (20_000, 128)])
def test_spectral_works_on_100_to_200_batch_means(length, size):
    values = autoregression(length)
    means = values[: length // size * size].reshape(-1, size).mean(axis=1)
    found = variance_parameter(means, "spectral")
    error = np.sqrt(size * found.value / length)
    interval = fed("spectral", values).interval()
    assert_t_interval(interval, values.mean(), error, found.degrees_of_freedom)


def test_area_is_a_t_interval_with_a_degree_of_freedom_for_each_batch():
    values = autoregression(1600)
    error = np.sqrt(variance_parameter(values, "area").value / 1600)
    assert_t_interval(fed("area", values).interval(), values.mean(), error, 16)


@pytest.mark.parametrize("length", [2, 3, 100, 2049, 50_001])
def test_iid_is_the_t_interval_over_all_observations(length):
    values = autoregression(length)
    expected = values.mean(), stats.sem(values), length - 1
    assert_t_interval(fed("iid", values).interval(), *expected)
    summaries = [fed("iid", part).summary() for part in np.array_split(values, 3)]
    assert_t_interval(fed("iid", values[:0]).pooled(summaries, 0.95), *expected)


def test_iid_pools_series_of_different_magnitudes():
    runs = [np.zeros(5), autoregression(50), 1000 * autoregression(50, seed=2)]
    summaries = [fed("iid", run * 1e-200).summary() for run in runs]
    pooled, values = fed("iid", np.empty(0)).pooled(summaries, 0.95), np.concatenate(runs)
    expected = stats.t.interval(0.95, 104, values.mean(), stats.sem(values))
    assert [pooled.low * 1e200, pooled.high * 1e200] == pytest.approx(expected)


@pytest.mark.parametrize("coefficients", [(0.0,), (0.9,), (0.5, 0.3), (1.2, -0.8, 0.3), (-0.7,)])
@pytest.mark.parametrize(("length", "highest"), [(128, 7), (700, 15), (16_384, 15)])
def test_ar_mle_agrees_with_statsmodels(coefficients, length, highest):
    values = 3 + autoregression(length, coefficients) - 5 * 0.8 ** np.arange(length)
    fit = best_fit(values, highest)
    phi, order = fit.params[1:], len(fit.params) - 1
    damping = 1 - phi.sum()
    spread = order - sum((order - 2 * i) * phi[i - 1] for i in range(1, order + 1))
    freedom = np.clip(length * damping / (2 * spread), 2, length - 1) if order else length - 1
    error = np.sqrt(fit.sigma2 / (length - order)) / damping
    interval = fed("ar-mle", values).interval()
    assert interval.details["order"] == order
    assert_t_interval(interval, fit.params[0] / damping, error, freedom)


@pytest.mark.parametrize("coefficients", [(0.95,), (0.5, 0.3), (-0.7,)])
def test_ar_fieller_has_the_quantiles_of_the_ratio(coefficients):
    values = 3 + autoregression(128, coefficients)
    fit = best_fit(values, 7)
    phi, order = fit.params[1:], len(fit.params) - 1
    damping = 1 - phi.sum()
    mean, lags = fit.params[0] / damping, np.arange(order)
    moments = np.full((order + 1, order + 1), mean)
    moments[0, 0] = 1
    covariances = arma_acovf([1, *-phi], [1], order + 1, fit.sigma2)
    moments[1:, 1:] = covariances[abs(lags[:, None] - lags)] + mean**2
    rows = np.array([[1] + [0] * order, [0] + [-1] * order])
    (v11, v12), (_, v22) = rows @ np.linalg.inv(moments) @ rows.T * fit.sigma2 / (128 - order)

    def share_below(bound):
        def given(c):
            centre = fit.params[0] + v12 / v22 * (c - damping)
            z = (bound * c - centre) / np.sqrt(v11 - v12**2 / v22)
            return stats.norm.cdf(z * np.sign(c)) * stats.norm.pdf(c, damping, np.sqrt(v22))

        ends = damping + np.sqrt(v22) * np.array([-8, 8])
        return integrate.quad(given, *ends, points=[0])[0]

    interval = fed("ar-fieller", values).interval(0.9)
    assert interval.value == pytest.approx(mean)
    assert [share_below(interval.low), share_below(interval.high)] == pytest.approx([0.05, 0.95])


def test_weighted_batch_means_follows_its_formula():
    values = autoregression(128, (0.5, 0.3))
    phi = best_fit(values, 7).params[1:]
    order = len(phi)
    weighted = [
        sum(batch[t] - phi @ batch[t - order : t][::-1] for t in range(order, 8))
        / ((8 - order) * (1 - phi.sum()))
        for batch in values.reshape(16, 8)
    ]
    interval = fed("weighted-batch-means", values).interval()
    assert order > 0
    assert_t_interval(interval, np.mean(weighted), stats.sem(weighted), 15)
    assert fed(WeightedBatchMeans(1), values).interval() == fed("ar-mle", values).interval()


@pytest.mark.parametrize("name", AUTOREGRESSIVE)
def test_replications_give_a_t_interval_on_their_own_estimates(name):
    runs = [fed(name, values) for values in autoregression((6, 128))]
    estimates = [run.interval().value for run in runs]
    pooled = runs[0].pooled([run.summary() for run in runs], 0.95)
    assert_t_interval(pooled, np.mean(estimates), stats.sem(estimates), 5)


def test_the_autoregressive_intervals_cover_a_short_transient_run():
    runs = autoregression((3000, 128)) - 10 * 0.9 ** np.arange(1, 129)

    def coverage(name):
        intervals = [fed(name, values).interval(0.9) for values in runs]
        return np.mean([each.problem is None and each.low <= 0 <= each.high for each in intervals])

    # The standard error is 0.0055, so these bounds are four or more of them from 0.9.
    assert 0.87 <= coverage("ar-mle") <= 0.94
    assert 0.87 <= coverage("ar-fieller") <= 0.94
    assert coverage("batch-means") < 0.5


@pytest.mark.parametrize("name", AUTOREGRESSIVE)
@pytest.mark.parametrize("coefficients", [(1.05,), (-1.05,), (0.0, -1.1)])
def test_an_explosive_fit_is_named(name, coefficients):
    interval = fed(name, autoregression(128, coefficients)).interval()
    assert "not stationary" in interval.problem
    assert interval.low is None


@pytest.mark.parametrize(
    ("name", "fewest"),
    [("batch-means", 32), ("spectral", 100), ("area", 128), ("iid", 2)]
    + [(name, 128) for name in AUTOREGRESSIVE],
)
def test_a_short_series_is_named_and_keeps_its_mean(name, fewest):
    values = autoregression(fewest, (0.3,))
    interval = fed(name, values[:-1]).interval()
    assert f"fewer than {fewest} observations" in interval.problem
    assert interval.value == pytest.approx(values[:-1].mean())
    assert fed(name, values).interval().problem is None
