"""The kind `estimators`, against theory and against single runs."""

import math
from pathlib import Path

import pytest
from scipy import stats

import steadysim

NORMAL = 'kind = "estimators"\nmodel = "ar1"\nparams = { phi = 0, mean = 3, start = "steady" }\n'
OWN = 'kind = "estimators"\nobservations = 100\nruns = 3\nmethod = "iid"\n'
MODELS = """
import itertools
import numpy as np

def counting(sim):
    sim.feed("n", (np.arange(first, first + 7.0) for first in itertools.count(0, 7)))

def short(sim):
    sim.feed("n", [np.arange(10.0)])

def two(sim):
    for name in "ab":
        sim.feed(name, itertools.repeat(np.arange(10.0)))

def constant(sim):
    sim.feed("n", itertools.repeat(np.ones(10)))

def stopped(sim, calls=[]):
    calls.append(1)
    if len(calls) > 150:
        raise KeyboardInterrupt
    counting(sim)
"""


@pytest.fixture(autouse=True)
def _models(study):
    Path("own.py").write_text(MODELS)


@pytest.mark.parametrize("copies", [1, 5])
def test_a_normal_mean_has_the_textbook_figures(study, copies):
    runs, length = 500, 20
    flags = f"--runs {runs} --observations {length} --copies {copies} --confidence 80%"
    (cell,) = study(NORMAL, f"{flags} --method iid")
    error, freedom = (length * copies) ** -0.5, (length if copies == 1 else copies) - 1
    assert cell["bias"] == pytest.approx(0, abs=4 * error / math.sqrt(runs))
    assert cell["mean"] - cell["bias"] == pytest.approx(3)
    assert cell["rmse"] == pytest.approx(error, rel=4 / math.sqrt(2 * runs))
    assert cell["standard_error"] == pytest.approx(cell["rmse"] / math.sqrt(runs), rel=0.02)
    assert cell["coverage"] == pytest.approx(0.8, abs=4 * math.sqrt(0.16 / runs))
    half = stats.t.ppf(0.9, freedom) * error * stats.chi.mean(freedom) / math.sqrt(freedom)
    assert cell["mean_half_width"] == pytest.approx(half, rel=4 / math.sqrt(2 * freedom * runs))


def test_batch_means_of_normal_data_are_chi_square(study):
    flags = "--estimate x:variance-parameter --method batch-means --observations 64 --batches 4,16"
    for cell, batches in zip(study(NORMAL, flags), (4, 16), strict=True):
        spread = math.sqrt(2 / (batches - 1))
        assert cell["mean"] == pytest.approx(1, abs=4 * spread / math.sqrt(1000))
        assert cell["rmse"] == pytest.approx(spread, rel=0.15)
        assert cell["coverage"] == pytest.approx(0.95, abs=0.028)


@pytest.mark.parametrize(
    ("target", "method"), [("wait:variance-parameter", "sup"), ("queue", "batch-means")]
)
def test_a_run_is_the_one_that_a_coverage_study_makes(study, target, method):
    flags = f"--estimate {target} --method {method} --observations 2048 --runs 3"
    (cell,) = study('kind = "estimators"\nmodel = "mm1"', flags)
    options = {"precision": None, "max_observations": 2048, "warmup": 0, "runs": 3, "seed": 1}
    (same,) = steadysim.coverage("mm1", estimate=target, method=method, workers=1, **options).cells
    # A run's look closes a level's open segment early, which splits it in two.
    tolerance = 0.05 if target == "queue" else 1e-9
    assert cell["bias"] == pytest.approx(same.bias, rel=tolerance)


def test_a_users_model_loses_its_warm_up(study):
    cells = study(OWN + 'model = "own.py:counting"\ntruth = 50\nwarmup = [0, 20]')
    assert [cell["mean"] for cell in cells] == pytest.approx([49.5, 59.5])
    assert [cell["coverage"] for cell in cells] == [1, 0]


def test_a_run_without_an_interval_misses(study):
    (cell,) = study(OWN + 'model = "own.py:constant"\ntruth = 1', "--plot a.png")
    assert (cell["coverage"], cell["no_interval"], cell["mean_half_width"]) == (0, 1, None)


def test_batches_reach_only_the_methods_that_take_them(study):
    cells = study(NORMAL, "--method iid,batch-means --batches 2,8 --runs 50 --observations 64")
    assert [cell["batches"] for cell in cells] == [None, 2, 8]
    assert cells[1]["mean_half_width"] > 2 * cells[2]["mean_half_width"]


def test_the_workers_change_nothing(study):
    flags = "--runs 150 --observations 40,50 --method iid"
    assert study(NORMAL, flags) == study(NORMAL, flags + " --workers 2")
    assert study(NORMAL, flags) != study(NORMAL, flags + " --seed 2")


def test_ctrl_c_keeps_the_finished_runs(study):
    scenario = OWN + 'model = "own.py:stopped"\ntruth = 50'
    (cell,) = study(scenario, "--runs 1000 --csv a.csv --report a.html", code=130)
    assert 0 < cell["runs"] <= 150
    assert "interrupted" in Path("a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('model = "own.py:counting"', "true value"),
        ('model = "own.py:short"\ntruth = 1', "only 10 of the 100"),
        ('model = "own.py:two"\ntruth = 1', "several outputs"),
        ('model = "own.py:short"\ntruth = 1\nestimate = "m"', "Unknown output 'm'"),
        ('model = "ar1"\nwarmup = "mser"', "must be a count"),
        ('model = "ar1"\nwarmup = 100', "less than the 100"),
        ('model = "ar1"\ncopies = 0', "copies"),
        ('model = "ar1"\ncopies = 1e6', "in memory"),
        ('model = "ar1"\nestimate = "x:variance"', "estimates the mean"),
        ('model = "mm1"\nestimate = "queue"\nbackend = "simpy"', "no weights"),
    ],
)
def test_bad_input_names_its_cause(study, lines, cause):
    assert cause in study(OWN + lines, code=2)
