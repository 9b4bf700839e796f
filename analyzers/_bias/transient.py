"""The transient-mean tests: σ² from the first batches against σ² from the rest.

Riviera, Evaluation of initialization bias in simulation output, section III.
"""

from steadysim.analyzers._bias.schruben import Outcome, reference_peaks, variance_ratio
from steadysim.analyzers._protocol import Floats
from steadysim.analyzers._series import split
from steadysim.analyzers._standardized import bridge, peak_square

BATCHES_PER_HALF = 4

_FREEDOM = {"bm": BATCHES_PER_HALF - 1, "area": BATCHES_PER_HALF, "max": 3 * BATCHES_PER_HALF}
_COMBINATIONS = (("bm",), ("area",), ("max",), ("bm", "area"), ("bm", "max"))

# These compare squares, so a low start and a high one look the same to them.
BLIND_TO_SIGN = ("transient-bm", "transient-area", "transient-bm+area")


def transient_means(series: Floats) -> dict[str, Outcome]:
    halves = split(series, 2 * BATCHES_PER_HALF).reshape(2, BATCHES_PER_HALF, -1)
    sequences = bridge(halves)
    squares = {
        "bm": halves.shape[-1] * BATCHES_PER_HALF * halves.mean(axis=-1).var(axis=-1),
        "area": 12 * (sequences.mean(axis=-1) ** 2).sum(axis=-1),
        "max": (peak_square(sequences[0]).sum(), reference_peaks(sequences[1])),
    }
    outcomes = {}
    for parts in _COMBINATIONS:
        first, last = (float(sum(squares[part][half] for part in parts)) for half in (0, 1))
        freedom = sum(_FREEDOM[part] for part in parts)
        outcomes["transient-" + "+".join(parts)] = variance_ratio(first, last, freedom, freedom)
    return outcomes
