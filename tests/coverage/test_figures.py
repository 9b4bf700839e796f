import json
import math

import numpy as np
import pytest
from scipy.special import stdtr, stdtrit

import steadysim
from steadysim._coverage import run_study
from steadysim._coverage.rule import Counts, Rule, wilson
from steadysim._coverage.runs import head, join, tabulate

FIXED = {"method": "iid", "warmup": 0, "precision": None, "max_observations": 64, "workers": 1}


def noise(sim, mean=0.0, length=64):
    sim.feed("x", [sim.rng("x").normal(mean, 1, length)])


def sometimes_empty(sim):
    rng = sim.rng("x")
    sim.feed("x", [rng.normal(size=rng.choice([0, 20, 64]))])


def test_wilson_interval_matches_statsmodels():
    from statsmodels.stats.proportion import proportion_confint

    successes, trials = np.array([0, 1, 7, 950, 40, 1]), np.array([9, 1, 10, 1000, 40, 30_000])
    expected = proportion_confint(successes, trials, method="wilson")
    np.testing.assert_allclose(wilson(successes, trials), expected, atol=1e-12)


def test_t_intervals_on_normal_data_behave_as_theory_says():
    study = steadysim.coverage(noise, truth=0, runs=800, confidence=0.8, seed=1, **FIXED)
    (cell,) = study.cells
    assert cell.coverage == pytest.approx(0.8, abs=4 * math.sqrt(0.16 / 800))
    assert cell.misses_above == pytest.approx(80, abs=4 * math.sqrt(72))
    assert cell.bias == pytest.approx(0, abs=4 / 8 / math.sqrt(800))
    assert cell.rmse == pytest.approx(1 / 8, rel=4 / math.sqrt(1600))
    assert cell.mean_half_width == pytest.approx(stdtrit(63, 0.9) / 8, rel=0.02)
    assert (cell.estimate, cell.mean_observations, cell.sd_observations) == ("x", 64, 0)
    assert cell.coverage_without_short_runs == cell.coverage


def test_intervals_above_the_truth_are_misses_above():
    study = steadysim.coverage(noise, truth=-0.25, runs=200, seed=2, **FIXED)
    (cell,) = study.cells
    power = stdtr(63, 2 - stdtrit(63, 0.975))
    assert cell.misses_above == pytest.approx(200 * power, abs=4 * math.sqrt(50))
    assert cell.misses_below == 0
    assert "less often than they claim" in repr(study)


def test_every_figure_follows_from_runs_repeated_by_their_seeds():
    options = {"params": {"load": 0.5}, "method": "batch-means", "precision": 0.2}
    (cell,) = steadysim.coverage("mm1", runs=60, seed=3, workers=1, **options).cells
    runs = [steadysim.run("mm1", seed=cell.seed_of(r), **options)["wait"] for r in range(60)]
    held = np.array([run.low <= 1 <= run.high for run in runs])
    lengths = np.array([run.observations for run in runs])
    errors = np.array([run.value - 1 for run in runs])
    long = lengths >= lengths.mean() - lengths.std(ddof=1)
    assert not held.all()
    assert not long.all()
    expected = {
        "truth": 1,
        "runs": 60,
        "misses": np.sum(~held),
        "misses_below": sum(run.high < 1 for run in runs),
        "coverage": held.mean(),
        "coverage_without_short_runs": held[long].mean(),
        "bias": errors.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "mean_half_width": np.mean([(run.high - run.low) / 2 for run in runs]),
        "mean_observations": lengths.mean(),
        "sd_observations": lengths.std(ddof=1),
        "mean_discarded": np.mean([run.discarded for run in runs]),
    }
    assert {name: getattr(cell, name) for name in expected} == pytest.approx(expected)
    assert cell.details["batches"] == np.mean([run.details["batches"] for run in runs])
    assert cell._lengths[::50] == (lengths.min(), np.median(lengths), lengths.max())


def test_engines_are_pooled_as_in_a_run():
    options = {"params": {"mean": 10}, "engines": 3, "method": "batch-means"}
    (cell,) = steadysim.coverage("ar1", runs=1, seed=4, workers=1, **options).cells
    result = steadysim.run("ar1", seed=cell.seed_of(0), workers=1, **options)
    assert cell.bias == result["x"].value - 10


def test_replications_are_studied_as_replicate_makes_them():
    def day(seed, mean=5):
        return np.random.default_rng(seed).normal(mean)

    (cell,) = steadysim.coverage(day, truth=5, runs=3, seed=5, workers=1).cells
    runs = [steadysim.replicate(day, seed=cell.seed_of(r), workers=1)["x"] for r in range(3)]
    assert cell.bias == pytest.approx(np.mean([run.value - 5 for run in runs]))
    assert cell.mean_observations == np.mean([run.observations for run in runs])


def test_unfinished_runs_count_by_their_interval_or_as_misses():
    study = steadysim.coverage(sometimes_empty, truth=0, runs=60, seed=6, **FIXED)
    (cell,) = study.cells
    runs = [steadysim.run(sometimes_empty, seed=cell.seed_of(r), **FIXED) for r in range(60)]
    empty = sum(run["x"].low is None for run in runs)
    assert 0 < empty < cell.unfinished == sum(run.status != "ok" for run in runs)
    assert cell.misses == empty + cell.misses_above + cell.misses_below
    assert cell.coverage == sum(r["x"].low <= 0 <= r["x"].high for r in runs if r["x"].low) / 60
    assert f"{cell.unfinished} exhausted" in study.message


@pytest.mark.parametrize(("half_width", "min_misses"), [(0.08, 1), (0.4, 25)])
def test_a_cell_stops_at_the_first_run_that_meets_both_rules(half_width, min_misses):
    options = {"truth": 0, "confidence": 0.7, "seed": 7, **FIXED}

    def met(cell):
        return cell.high - cell.low <= 2 * half_width and cell.misses >= min_misses

    (cell,) = steadysim.coverage(
        noise, half_width=half_width, min_misses=min_misses, **options
    ).cells
    assert cell.stopped == "precision"
    assert met(cell)
    assert not met(steadysim.coverage(noise, runs=cell.runs - 1, **options).cells[0])


def test_the_stop_does_not_depend_on_the_size_of_tasks():
    lows = np.random.default_rng(8).normal(-1, 1, 600)
    runs = tabulate([{"status": 0, "low": low, "high": 9} for low in lows])
    rule, ends = Rule(None, 0.05, 20, 600), set()
    for size in (1, 7, 600):
        counts = Counts()
        while not counts.stopped:
            rest = {name: column[counts.runs :] for name, column in runs.items()}
            counts = rule.take(counts, head(rest, size), 0)
        ends.add(counts)
    assert len(ends) == 1
    assert counts.stopped == "precision"


def test_a_detail_that_only_some_runs_give_stays_with_its_run():
    first, second = tabulate([{"status": 0}]), tabulate([{"status": 0, "details.lag": 3}])
    np.testing.assert_equal(join([first, second])["details.lag"], [np.nan, 3])


def test_the_cap_ends_a_method_that_never_misses():
    study = steadysim.coverage(noise, truth=0, confidence=0.999999, max_runs=40, seed=9, **FIXED)
    assert (study.cells[0].runs, study.cells[0].misses) == (40, 0)
    assert study.cells[0].stopped == "max_runs"
    assert "max_runs" in study.message


def test_a_cell_whose_runs_never_end_ok_is_given_up_unless_runs_is_set():
    options = {"truth": 0, "params": {"length": 20}, "seed": 10, **FIXED}
    study = steadysim.coverage(noise, **options)
    (cell,) = study.cells
    assert (cell.runs, cell.unfinished, cell.stopped) == (100, 100, "unfinished")
    assert "No run ended ok" in study.message
    assert steadysim.coverage(noise, runs=110, **options).cells[0].runs == 110


def test_a_stalled_model_is_given_up_sooner():
    study = steadysim.coverage(lambda sim: sim.feed("x", [np.ones(99)]), truth=1, **FIXED)
    assert study.cells[0].statuses == {"stalled": 10}
    assert study.cells[0].coverage == 0
    json.dumps(study.to_dict(), allow_nan=False)


def test_a_study_shows_the_settings_that_vary_and_all_runs_first():
    study = steadysim.coverage(
        noise, params={"mean": [1, 2.5]}, truth=lambda mean: mean, runs=5, seed=11, **FIXED
    )
    shared, header, *rows = repr(study).splitlines()
    assert "method iid" in shared
    assert header.split()[:3] == ["cell", "mean", "coverage"]
    assert rows[1].split()[:3] == ["2", "2.5", f"{study.cells[1].coverage:.3f}"]
    frame = study.to_frame()
    assert list(frame["mean"]) == [1, 2.5]
    assert list(frame["bias"]) == [cell.bias for cell in study.cells]
    record = json.loads(json.dumps(study.to_dict(), allow_nan=False))
    assert (record["schema"], record["seed"], record["options"]["runs"]) == (1, 11, 5)
    assert record["cells"][1]["params"] == {"mean": 2.5}


def test_one_study_holds_several_models():
    common = {"runs": 3, "method": "batch-means", "precision": 0.3}
    cases = [
        {"model": "mm1", "params": {"load": 0.5}, **common},
        {"model": "ar1", "params": {"mean": 10}, **common},
    ]
    study = run_study(cases, seed=12, workers=1)
    assert study.cells == [steadysim.coverage(**c, seed=12, workers=1).cells[0] for c in cases]
    assert "mm1 load=0.5" in repr(study)
    with pytest.raises(ValueError, match="Unknown option 'rums'"):
        run_study([{"model": "mm1", "rums": 3}])
