"""`squared-deviations`: the variance as a mean.

Method 1 of Sequential estimation of the steady-state variance in discrete event simulation.
"""

from collections.abc import Sequence

import numpy as np

from steadysim.analyzers._mean.spectral import spectral_mean
from steadysim.analyzers._named import Estimate, NamedMethod, refuse_weights
from steadysim.analyzers._protocol import Floats
from steadysim.analyzers._series import UNREPRESENTABLE, NoEstimate
from steadysim.analyzers._spread import Scaled
from steadysim.analyzers._store import BatchStore
from steadysim.analyzers._unit import Unit
from steadysim.analyzers._variance.units import in_own_units, mean_variance


class SquaredDeviations(NamedMethod[Scaled]):
    """The `spectral` mean of y_i = (x_i − mean of the first i)²."""

    rewinds = False

    def __init__(self) -> None:
        self._unit = Unit()
        self._squares = BatchStore()
        # The running mean is kept as an offset from the first value, to be precise at any level.
        self._origin = 0.0
        self._offset_sum = 0.0

    def update(self, values: Floats, weights: Floats | None = None) -> None:
        refuse_weights(weights)
        if len(values) == 0:
            return
        values, seen = self._unit.convert(values), self._squares.observations
        if seen == 0:
            self._origin = float(values[0])
        with np.errstate(over="ignore", invalid="ignore"):
            offsets = values - self._origin
            means = np.cumsum(offsets)
            means += self._offset_sum
            self._offset_sum = float(means[-1])
            means /= np.arange(seen + 1.0, seen + len(values) + 1)
            offsets -= means
            self._squares.update(np.square(offsets, out=offsets))

    def summary(self, skip: int = 0) -> Scaled:
        return Scaled(self._squares.batches(), self._unit.size)

    def weight(self, summary: Scaled) -> float:
        return summary.batches.observations

    def estimate(self, summary: Scaled) -> Estimate:
        if not np.isfinite(summary.batches.means).all():
            raise NoEstimate(UNREPRESENTABLE)
        return in_own_units(spectral_mean(summary.batches), summary.unit)

    def best_value(self, summaries: Sequence[Scaled]) -> float | None:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = [(s.batches.mean, s.unit, s.batches.observations) for s in summaries]
        return mean_variance(parts)
