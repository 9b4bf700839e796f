"""Exact answers, in one form for all models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadysim.models._source import Floats


class Answers(NamedTuple):
    """What is known about one output in the steady state."""

    mean: float
    variance: float | None = None
    quantile: Callable[[float], float] | None = None
    variance_parameter: float | None = None


def of_distribution(values: Floats, chances: Floats) -> Answers:
    """The answers for a discrete distribution, whose values need not be sorted or distinct."""
    mean = float(chances @ values)

    def quantile(probability: float) -> float:
        order = np.argsort(values)
        index = np.searchsorted(np.cumsum(chances[order]), probability)
        return float(values[order[min(int(index), len(order) - 1)]])

    return Answers(mean, float(chances @ (values - mean) ** 2), quantile)
