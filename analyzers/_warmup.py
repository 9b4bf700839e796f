"""Warm-up rules that look back over the whole series and say where to cut it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._protocol import Floats

# A transient too faint to see still biases the mean. Dropping this share costs under 1% in width.
_PRECAUTION = 1 / 64


class Cut(NamedTuple):
    """How many observations to discard, and whether the warm-up was over by then."""

    count: int
    settled: bool


Rule = Callable[[Batches], Cut]


def mser(batches: Batches) -> Cut:
    """The cut in the first half that minimises var(rest) / len(rest), on batches of 5 or more."""
    groups = batches.merge(-(-5 // batches.size))
    if len(groups) < 4:
        return Cut(0, settled=False)
    errors = _marginal_errors(groups)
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
    level = whole[half:].mean
    sides = np.sign(whole.means - level)
    crossing = int(np.argmax(sides * sides[0] <= 0)) or (0 if sides[0] == 0 else len(whole))
    # By the first crossing the transient has sunk into the noise, but it is not yet gone.
    cut = min(max(crossing + crossing // 2, int(len(whole) * _PRECAUTION)), half)
    errors = _marginal_errors(whole)
    best = cut + int(errors[cut:].argmin())
    if errors[best] < 0.5 * errors[cut]:
        return Cut(min(best + best // 2, half) * whole.size, settled=best < half)
    return Cut(cut * whole.size, settled=crossing < half)


def _marginal_errors(batches: Batches) -> Floats:
    """var(rest) / len(rest), up to a factor, for each cut from 0 to the halfway point."""
    half = len(batches) // 2
    # Centred on the last half and summed from the end, so a wild start cannot swamp the rest.
    offsets = (batches.means - batches[half:].mean)[::-1]
    offsets = offsets / unit_scale(
        offsets[: len(batches) - half] if offsets[:half].any() else offsets
    )
    offsets = np.clip(offsets, -1e100, 1e100)
    weights = batches.weights[::-1] / batches.weights.max()
    total = np.cumsum(weights)[-half - 1 :]
    sums = np.cumsum(weights * offsets)[-half - 1 :]
    squares = np.cumsum(weights * offsets * offsets)[-half - 1 :]
    return (np.maximum(squares - sums * sums / total, 0) / total**2)[::-1]
