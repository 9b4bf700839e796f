"""A small slice of the calibration study, with other seeds.

With 600 runs the standard error of a coverage of 0.95 is 0.009. The bar of 0.925 is 2.8 of them
below that, and a method that covers 0.90 falls under it 49 times in 50.
"""

import numpy as np
import pytest
from scipy.signal import lfilter

import steadysim

RUNS, BAR = 600, 0.925


def cell_of(model, **options):
    study = steadysim.coverage(model, **{"runs": RUNS, "seed": 3, "workers": 1} | options)
    (cell,) = study.cells
    assert cell.unfinished == 0
    return cell


def test_auto_keeps_its_confidence_without_waste():
    cell = cell_of("mm1", params={"load": 0.8}, precision=0.1)
    needed = 1.96**2 * 1976 / (0.1 * 4) ** 2
    assert cell.coverage >= BAR
    assert cell.mean_observations < 1.5 * needed


def test_the_slice_catches_plain_batch_means():
    assert cell_of("mm1", params={"load": 0.8}, precision=0.15, method="batch-means").coverage < BAR


@pytest.mark.parametrize(
    "options",
    [
        {"params": {"load": 0.8}, "estimate": "queue", "precision": 0.15},
        {"params": {"load": 0.8}, "precision": 0.1, "engines": 4},
        {"params": {"load": 0.5}, "estimate": "wait:variance", "precision": 0.2},
        {"params": {"load": 0.5}, "estimate": "wait:p90", "precision": 0.15},
    ],
    ids=["level", "engines", "variance", "quantile"],
)
def test_auto_keeps_its_confidence_on_other_targets(options):
    assert cell_of("mm1", **options).coverage >= BAR


def test_auto_sees_a_slow_component_under_fast_noise():
    def model(sim):
        def chunks(rng):
            state = [rng.normal(0, 0.3)]
            while True:
                shocks = rng.normal(0, 0.3 * np.sqrt(1 - 0.99**2), 8192)
                slow, state = lfilter([1], [1, -0.99], shocks, zi=state)
                yield 1 + slow + rng.normal(0, 2, 8192)

        sim.feed("x", chunks(sim.rng("x")))

    assert cell_of(model, truth=1, precision=0.1).coverage >= BAR
