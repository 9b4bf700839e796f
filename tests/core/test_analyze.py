import numpy as np
import pandas as pd
import pytest
from scipy import stats

import steadysim

VALUES = np.random.default_rng(1).normal(10, 2, 20_000)


@pytest.mark.parametrize(
    "form", [list, tuple, iter, pd.Series, lambda x: np.array_split(x, 7), lambda x: x[:, None]]
)
def test_every_form_of_a_series_gives_the_same_result(form):
    assert steadysim.analyze(form(VALUES)) == steadysim.analyze(VALUES)


def test_the_estimates_are_those_of_the_data_that_was_kept():
    result = steadysim.analyze(VALUES, estimate=["x", "x:variance"])
    kept = VALUES[result["x"].discarded :]
    assert (result.status, result["x"].observations) == ("ok", len(VALUES))
    assert result["x"].value == pytest.approx(kept.mean(), rel=1e-12)
    assert result["x:variance"].value == pytest.approx(kept.var(ddof=1), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "iid", "ar-mle"])
def test_a_count_discards_exactly_that_many(method):
    found = steadysim.analyze(VALUES, warmup=1234, method=method)["x"]
    whole = steadysim.analyze(VALUES[1234:], warmup=0, method=method)["x"]
    assert found.discarded == 1234
    assert found.value == pytest.approx(whole.value, rel=1e-12)


def test_a_named_series_keeps_its_name_and_answers_to_x():
    series = pd.Series(VALUES, name="wait")
    assert list(steadysim.analyze(series)) == ["wait"]
    assert list(steadysim.analyze(series, estimate="x:p50")) == ["x:p50"]


@pytest.mark.parametrize(
    ("data", "options", "status"),
    [
        (VALUES, {"precision": 0.01}, "ok"),
        (VALUES, {"precision": 0.0001}, "exhausted"),
        (VALUES[:20], {}, "exhausted"),
        (VALUES[:1], {}, "exhausted"),
        (VALUES, {"warmup": 30_000}, "exhausted"),
        (VALUES, {"precision": 0.0001, "max_observations": 5000}, "budget"),
        (VALUES - VALUES.mean(), {"precision": 0.05}, "stalled"),
        (np.full(500, 0.1), {}, "stalled"),
        (VALUES + np.arange(len(VALUES)) / 100, {}, "no_steady_state"),
        (VALUES - np.arange(len(VALUES)) / 100 + 1e4, {}, "no_steady_state"),
    ],
)
def test_the_status_says_what_the_data_can_support(data, options, status):
    assert steadysim.analyze(data, **options).status == status


@pytest.mark.parametrize("change", [np.linspace(0, 0.5, 20_000), np.arange(20_000) > 15_000])
def test_a_faint_trend_or_a_late_step_is_not_ok(change):
    assert steadysim.analyze(VALUES + change).status != "ok"


def test_replications_get_students_interval_over_every_row():
    rows = VALUES[:31]
    estimate = steadysim.analyze(rows, replications=True)["x"]
    expected = stats.t.interval(0.95, 30, rows.mean(), stats.sem(rows))
    assert (estimate.low, estimate.high) == pytest.approx(expected, rel=1e-12)
    assert (estimate.discarded, estimate.status) == (0, "ok")


def test_the_rows_of_an_array_are_pooled_as_independent_series():
    rows = VALUES[:1280].reshape(10, 128)
    each = [steadysim.analyze(row, method="ar-mle")["x"].value for row in rows]
    pooled = steadysim.analyze(rows, method="ar-mle")["x"]
    expected = stats.t.interval(0.95, 9, np.mean(each), stats.sem(each))
    assert (pooled.low, pooled.high) == pytest.approx(expected)


def test_groups_of_a_table_are_analysed_apart():
    frame = pd.DataFrame({"run": np.arange(len(VALUES)) % 2, "wait": VALUES})
    result = steadysim.analyze(frame, estimate=["wait", "wait:p50"], by="run", warmup=0)
    assert result["wait[run=1]"].value == pytest.approx(VALUES[1::2].mean())
    assert result["wait[run=0]:p50"].value == pytest.approx(np.median(VALUES[::2]), abs=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (3.0, {}, "must be an array"),
        ([], {}, "no values"),
        ({"a": [1]}, {}, "mapping"),
        (np.ones((100, 2)), {}, "Pick one column"),
        (np.ma.masked_equal([1.0, 2.0], 2), {}, "Observation 2"),
        (np.array([1 + 2j]), {}, "Observation 1"),
        (VALUES, {"time": "t"}, "file or a DataFrame"),
        (VALUES, {"estimate": "wait"}, "Unknown output"),
    ],
)
def test_bad_data_is_refused_with_the_cause(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        steadysim.analyze(data, **options)
