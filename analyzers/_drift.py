"""Tells an output that keeps drifting from one that is merely slow."""

import math
from typing import NamedTuple

import numpy as np

from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._protocol import Floats

_GROUPS = 16


class Drift(NamedTuple):
    """What the output is doing, and the length from which that ends a run."""

    description: str
    patience: int


def find_drift(batches: Batches) -> Drift | None:
    """A steady rise or fall that lasts to the end, or a wander that never returns to a level.

    Steps between large batches are tested, not the batches themselves: a heavily loaded queue
    climbs for long stretches like a random walk, and must not count as drifting.
    """
    if len(batches) < 2 * _GROUPS or batches.is_constant:
        return None
    means = batches.regroup(_GROUPS).means
    steps = np.diff(means) / unit_scale(np.diff(means))
    early, late = steps[: _GROUPS // 2], steps[-(_GROUPS // 2) :]
    sign = math.copysign(1, late.sum())
    if _t(sign * late) > 4 and (_t(sign * steps) > 6 or (sign * steps > 0).all()):
        # A queue that drains or a rise that flattens may yet settle, so those get longer.
        runs_away = sign * means[-1] > 0 and sign * late.sum() > 0.6 * sign * early.sum()
        return Drift("keeps rising" if sign > 0 else "keeps falling", 2**16 if runs_away else 2**22)
    if batches.observations >= 2**25 and lag_one(batches.regroup(128).residuals) > 0.8:
        return Drift("wanders without returning to a level", 2**25)
    return None


def lag_one(residuals: Floats) -> float:
    """The correlation of neighbours in a centred series; 0 if it is constant."""
    scaled = residuals / unit_scale(residuals)
    total = float(scaled @ scaled)
    return float(scaled[1:] @ scaled[:-1]) / total if total else 0.0


def _t(steps: Floats) -> float:
    mean = float(steps.sum()) / len(steps)
    spread = math.sqrt(float((steps - mean) @ (steps - mean)) / (len(steps) - 1))
    return mean * math.sqrt(len(steps)) / max(spread, 1e-12)
