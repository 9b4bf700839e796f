"""The store with each batch's variance, for data of any scale."""

from dataclasses import dataclass

import numpy as np

from steadysim.analyzers._batches import Batches
from steadysim.analyzers._named import NamedMethod, refuse_weights
from steadysim.analyzers._protocol import Floats
from steadysim.analyzers._store import BatchStore
from steadysim.analyzers._unit import Unit


@dataclass(frozen=True)
class Scaled:
    """Batches of values that were divided by `unit`."""

    batches: Batches
    unit: float


def mean_square(batches: Batches) -> float:
    """The mean squared deviation of every observation; not finite if that overflows."""
    assert batches.variances is not None
    with np.errstate(over="ignore", invalid="ignore"):
        spread = batches.variances + (batches.means - batches.mean) ** 2
        return float(batches.counts @ spread) / batches.observations


class SpreadMethod(NamedMethod[Scaled]):
    """A named method on small batches' means and variances."""

    def __init__(self) -> None:
        self._unit = Unit()
        self._store = BatchStore(variances=True)

    def update(self, values: Floats, weights: Floats | None = None) -> None:
        refuse_weights(weights)
        self._store.update(self._unit.convert(values))

    def summary(self, skip: int = 0) -> Scaled:
        return Scaled(self._store.batches().after(skip), self._unit.size)

    def skippable(self, count: int) -> int:
        return self._store.boundary(count)

    def weight(self, summary: Scaled) -> float:
        return summary.batches.observations
