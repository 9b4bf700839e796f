import numpy as np
import pytest

import steadysim
from steadysim.analyzers import Interval


class Midrange:
    def __init__(self):
        self.seen = []

    def update(self, values):
        self.seen += values.tolist()

    def interval(self, confidence):
        low, high = min(self.seen), max(self.seen)
        return Interval((low + high) / 2, low, high, details={"count": len(self.seen)})


@pytest.mark.parametrize("target", ["x", "x:variance", "x:p75"])
def test_engines_pool_into_the_statistic_of_all_their_data(target):
    series = []

    def model(sim):
        series.append(sim.rng("x").exponential(size=3000))
        sim.feed("x", series[-1])

    options = {"precision": None, "max_observations": 9000, "warmup": 0, "workers": 1}
    found = steadysim.run(model, estimate=target, engines=3, seed=1, **options)[target]
    data = np.concatenate(series)
    quantile = np.quantile(data, 0.75, method="inverted_cdf")
    expected = {"x": data.mean(), "x:variance": data.var(ddof=1), "x:p75": quantile}[target]
    assert (found.value, found.observations) == (pytest.approx(expected), 9000)


def test_many_short_engines_do_not_pass_for_one_long_run():
    # Each engine is still climbing from an empty queue, and they agree with each other on that.
    result = steadysim.run(
        "mm1",
        params={"load": 0.99},
        engines=256,
        workers=1,
        max_observations=256 * 10_000,
        seed=1,
        precision=0.2,
    )
    assert result.status == "budget"


def test_a_plug_in_says_that_it_cannot_pool():
    with pytest.raises(ValueError, match="cannot pool"):
        steadysim.run("mm1", method=Midrange, engines=2, workers=1)


@pytest.mark.parametrize("warmup", ["auto", "mser", "schruben", 500])
@pytest.mark.parametrize("length", [3000, 100_000])
def test_a_plug_in_gets_exactly_what_the_warm_up_leaves(warmup, length):
    data = np.random.default_rng(2).random(length)
    data[:200] += np.linspace(50, 5, 200)
    estimate = steadysim.analyze(data, method=Midrange, warmup=warmup)["x"]
    assert estimate.discarded >= 200 or estimate.status != "ok"
    assert estimate.details["count"] == length - estimate.discarded
    assert estimate.high == data[estimate.discarded :].max()
