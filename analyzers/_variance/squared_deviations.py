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

# Temporaries of this length stay in the cache, and are not handed back to the system each time.
_BLOCK = 8192
_COUNTS = np.arange(1.0, _BLOCK + 1)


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
        values = self._unit.convert(values)
        if self._squares.observations == 0:
            self._origin = float(values[0])
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(values), _BLOCK):
                self._squares.update(self._squared_deviations(values[start : start + _BLOCK]))

    def _squared_deviations(self, values: Floats) -> Floats:
        offsets = values - self._origin
        means = np.cumsum(offsets)
        means += self._offset_sum
        self._offset_sum = float(means[-1])
        means /= _COUNTS[: len(values)] + self._squares.observations
        offsets -= means
        return np.square(offsets, out=offsets)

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
