"""The default interval for a mean."""

from steadysim.analyzers._auto.error import FIRST_LOOK, sampling_error, widened
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._protocol import Interval
from steadysim.analyzers._series import CONSTANT
from steadysim.analyzers._store import BatchMethod


class AutoMean(BatchMethod):
    takes_weights = True
    first_look = FIRST_LOOK
    growth = 1.07
    skips_looks = True

    def from_batches(self, batches: Batches, confidence: float) -> Interval:
        error = sampling_error(batches, confidence)
        if error is None:
            return Interval(batches.mean, problem=CONSTANT)
        return error.around(batches.mean, batches.observations)

    def for_stopping(self, interval: Interval, allowed: float) -> Interval:
        return widened(interval, allowed)
