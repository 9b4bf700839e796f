"""Warm-up rules that look back over the whole series and say where to cut it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._protocol import Floats

# A transient too faint to see still biases the mean. Dropping this share costs under 1% in width.
_PRECAUTION = 1 / 64
# Cutting off an ordinary peak of a busy queue can halve MSER's statistic, but seldom does this.
_CLEAR = 0.1


class Cut(NamedTuple):
    """How many observations to discard, and whether the warm-up was over by then."""

    observations: int
    settled: bool


Rule = Callable[[Batches], Cut]


def mser(batches: Batches) -> Cut:
    """The cut in the first half that minimises var(rest) / len(rest), on batches of 5 or more."""
    groups = batches.merge(-(-5 // batches.size))
    if len(groups) < 4:
        return Cut(0, settled=False)
    errors = _marginal_errors(_offsets(groups), groups.weights)
    best = int(errors.argmin())
    return Cut(best * groups.size, settled=best < len(errors) - 1)


def auto(batches: Batches) -> Cut:
    """Cut after the series first reaches its later level, or where MSER finds a clear transient.

    MSER alone also cuts off ordinary peaks, which biases a skewed output's mean.
    """
    whole = batches.complete()
    half = len(whole) // 2
    if half < 2 or whole.is_constant:
        return Cut(0, settled=half >= 2)
    offsets = _offsets(whole)
    crossed = offsets * np.sign(offsets[0]) <= 0
    crossing = int(crossed.argmax()) if crossed.any() else len(whole)
    # By the first crossing the transient has sunk into the noise, but it is not yet gone.
    cut = min(max(crossing + crossing // 2, int(len(whole) * _PRECAUTION)), half)
    errors = _marginal_errors(offsets, whole.weights)
    best = cut + int(errors[cut:].argmin())
    if errors[best] < _CLEAR * errors[cut]:
        return Cut(min(best + best // 2, half) * whole.size, settled=best < half)
    return Cut(cut * whole.size, settled=crossing < half)


def _offsets(batches: Batches) -> Floats:
    """Each batch's distance from the level of the last half, in units of the spread there."""
    half = len(batches) // 2
    offsets = batches.means - batches[half:].mean
    scale = unit_scale(offsets[half:] if offsets[-1] else offsets)
    return np.minimum(np.maximum(offsets, -1e100 * scale), 1e100 * scale) / scale


def _marginal_errors(offsets: Floats, weights: Floats) -> Floats:
    """var(rest) / len(rest), up to a factor, for each cut from 0 to the halfway point."""
    shares = weights / weights.max()
    weighted = shares * offsets
    # Summed from the end, so that a wild start cannot swamp the rest.
    total, sums, squares = (
        terms[::-1].cumsum()[::-1][: len(offsets) // 2 + 1]
        for terms in (shares, weighted, weighted * offsets)
    )
    return np.maximum(squares - sums * sums / total, 0) / (total * total)
