"""The sampling error of a mean of correlated, skewed batches, and whether it can be trusted."""

import math
from typing import NamedTuple


from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._drift import lag_one

_FEWEST = 128


class Error(NamedTuple):
    """The distances from the estimate to its bounds."""

    below: float
    above: float
    standard: float
    problem: str | None


def sampling_error(batches: Batches, confidence: float) -> Error | None:
    from scipy.special import stdtrit

    if len(batches) < 2 or batches.is_constant:
        return None
    residuals = batches.regroup(64).residuals
    scale = unit_scale(residuals)
    z = residuals / scale
    b = len(z)
    r = max(lag_one(z), 0)
    se = math.sqrt(z @ z / (b - 1) / b * (1 + r) / (1 - r)) * scale
    problem = None
    if len(batches) < _FEWEST:
        problem = "too short"
    elif lag_one(batches.regroup(256).residuals) > 0.4:
        problem = "correlated"
    half = float(stdtrit(b - 1, (1 + confidence) / 2)) * se
    return Error(half, half, se, problem)
