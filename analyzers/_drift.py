"""Tells an output that keeps drifting from one that is merely slow."""

import math
from typing import NamedTuple

from steadysim.analyzers._batches import Batches, unit_scale
from steadysim.analyzers._series import lag_correlation

_GROUPS = 16
_HALF = _GROUPS // 2


# No drift ends a run sooner: a stable queue at load 0.99 can climb for nearly as long.
LEAST_PATIENCE = 2**16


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
    steps = means[1:] - means[:-1]
    sign = math.copysign(1, means[-1] - means[-1 - _HALF])
    rises = (steps * (sign / unit_scale(steps))).tolist()
    early, late = rises[:_HALF], rises[-_HALF:]
    if _t(late) > 4 and (_t(rises) > 6 or min(rises) > 0):
        # A queue that drains or a rise that flattens may yet settle, so those get longer.
        runs_away = sign * means[-1] > 0 and sum(late) > 0.6 * sum(early)
        return Drift(
            "keeps rising" if sign > 0 else "keeps falling", LEAST_PATIENCE if runs_away else 2**22
        )
    if batches.observations < 2**25:
        return None
    groups = batches.regroup(128)
    if not groups.is_constant and lag_correlation(groups.means) > 0.8:
        return Drift("wanders without returning to a level", 2**25)
    return None


def _t(steps: list[float]) -> float:
    mean = sum(steps) / len(steps)
    spread = math.dist(steps, [mean] * len(steps)) / math.sqrt(len(steps) - 1)
    return mean * math.sqrt(len(steps)) / max(spread, 1e-12)
