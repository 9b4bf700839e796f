"""The sampling error of a mean of correlated, skewed batches, and whether it can be trusted.

The constants were fitted by coverage studies; docs/auto.md gives the reasoning.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._protocol import Floats, Interval
from steadysim.analyzers._series import representable

GROUPS = 256
FIRST_LOOK = 8192
LOPSIDED = "a few rare or extreme values dominate the result"

FEWEST = 100
_LONGEST_MEMORY = 2.5
# About 25 events, for an output that is mostly zero.
MOST_SKEW = 0.2


class Error(NamedTuple):
    """The distances from an estimate to its bounds, and the standard error behind them."""

    below: float
    above: float
    standard: float
    problem: str | None

    def around(self, value: float, observations: int) -> Interval:
        parameter = representable(self.standard * self.standard * observations)
        return Interval(value, value - self.below, value + self.above, self.problem, parameter)


def sampling_error(batches: Batches, confidence: float) -> Error | None:
    """None if the batches do not vary."""
    groups = batches.regroup(GROUPS)
    if groups.is_constant:
        return None
    scale = unit_scale(groups.residuals)
    residuals = groups.residuals / scale
    count, total = len(residuals), float(residuals @ residuals)
    if total == 0:
        return None
    short, long = _memory(residuals, total)
    # Both are noisy, so only part of the longer one's excess counts toward the width.
    memory = short + 0.7 * (long - short)
    standard = scale * math.sqrt(total / (count - 1) / count * memory)
    # The more memory is left in the batches, the less sure its estimate.
    doubt = 1 + 0.08 * min(memory - 1, 3) ** 2
    half = student(confidence, max(count / 3, 1)) * standard * doubt
    skew = skew_of(batches, standard)
    problem = None
    if batches.observations < FEWEST:
        problem = f"the series is too short, with under {FEWEST} observations after the warm-up"
    elif short + 2 * (long - short) > _LONGEST_MEMORY:
        problem = "the series is too short for how strongly its observations are correlated"
    elif abs(skew) > MOST_SKEW:
        problem = LOPSIDED
    elif _has_trend(residuals):
        problem = "the series has a trend"
    return Error(*lean(half, skew), standard, problem)


def student(confidence: float, degrees: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, (1 + confidence) / 2))


def skew_of(batches: Batches, standard: float) -> float:
    """How lopsided the mean's error is: the standard error against the room on either side.

    The sample skewness will not do. It is lowest in just those runs that have missed the rare
    large values, and so have too low a mean and too narrow an interval.
    """
    # A batch that has only begun to fill scatters more than the others.
    means = batches.means[2 * batches.counts >= batches.counts.max()]
    below, above = batches.mean - float(means.min()), float(means.max()) - batches.mean
    return standard / below - standard / above if below > 0 < above else math.inf


def lean(half: float, skew: float) -> tuple[float, float]:
    """The sides below and above, with that of the long tail lengthened."""
    size = min(abs(skew), 1)
    stretch = 1 + min(size + 1100 * size**3, 0.8)
    return (half, half * stretch) if skew > 0 else (half * stretch, half)


def widened(interval: Interval, allowed: float) -> Interval:
    """Report the width asked for, when the interval has only just come within it.

    A run stops at a look where the width happens to be low, so the width seen is too narrow.
    """
    value, low, high = interval.value, interval.low, interval.high
    if value is None or low is None or high is None:
        return interval
    side = max(value - low, high - value)
    if not side <= allowed <= 1.3 * side:
        return interval
    # Two roundings short of it, so that the sides still pass when they are computed back.
    reach = allowed - 2 * math.ulp(abs(value) + allowed)
    return replace(interval, low=min(value - reach, low), high=max(value + reach, high))


def _memory(residuals: Floats, total: float) -> tuple[float, float]:
    """Two estimates of the factor by which correlation inflates the variance of the mean.

    The first takes the batches for an AR(1). The second, never smaller, also sees a slow component
    under fast noise: by Geyer's initial monotone sequence, and by much larger batches.
    """
    count = len(residuals)
    lags = min(64, count - count % 2)
    padded = np.concatenate([residuals, np.zeros(lags - 1)])
    correlations = np.correlate(padded, residuals) / total
    neighbours = min(max(float(correlations[1]), 0.0), 0.99)
    short = (1 + neighbours) / (1 - neighbours)
    pairs = np.minimum.accumulate(correlations[::2] + correlations[1::2])
    long = max(short, 2 * float(pairs[pairs > 0].sum()) - 1)
    # Few batches give a noisy variance, so they count only beyond their usual scatter.
    for groups, scatter in ((32, 1.3), (16, 1.6)):
        if count >= 2 * groups:
            sums = _sums(residuals, groups)
            long = max(long, float(sums @ sums) / total * groups / (groups - 1) / scatter)
    return short, long


def _has_trend(residuals: Floats) -> bool:
    """Whether a line through 16 batches has a slope that chance gives once in 5,000 times."""
    sums = _sums(residuals, 16)
    time = np.arange(16) - 7.5
    explained = float(sums @ time) ** 2 / float(time @ time)
    return 14 * explained > 25 * (float(sums @ sums) - explained)


def _sums(residuals: Floats, groups: int) -> Floats:
    return np.add.reduceat(residuals, np.arange(groups) * len(residuals) // groups)
