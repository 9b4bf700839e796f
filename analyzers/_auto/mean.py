"""The default interval for a mean."""

import math

from steadysim.analyzers._auto.error import sampling_error
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._protocol import Interval
from steadysim.analyzers._store import BatchMethod


class AutoMean(BatchMethod):
    takes_weights = True
    first_look = 8192
    skips_looks = True

    def from_batches(self, batches: Batches, confidence: float) -> Interval:
        error = sampling_error(batches, confidence)
        value = batches.mean
        if error is None:
            return Interval(value, problem="the output has not varied")
        parameter = error.standard * error.standard * batches.observations
        return Interval(
            value,
            value - error.below,
            value + error.above,
            error.problem,
            parameter if 0 < parameter < math.inf else None,
        )
