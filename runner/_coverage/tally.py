"""A cell while its runs come in."""

import numpy as np

from steadysim._coverage.cell import Cell, summarize
from steadysim._coverage.grid import Setup
from steadysim._coverage.rule import Counts
from steadysim._coverage.runs import Runs, head, join, length

# Long enough to hide the cost of a hand-over, short enough that little is lost or wasted.
_TASK_SECONDS = 0.3


class Tally:
    def __init__(self, setup: Setup, seed: int) -> None:
        self.setup = setup
        self.estimate = setup.estimate
        self.counts = Counts()
        self._seed = seed
        self._parts: list[Runs] = []
        self._issued = 0
        # Sums that favour the latest tasks, since the first pay for imports and compiling.
        self._timed_runs = self._timed_seconds = 0.0

    def add(self, runs: Runs) -> None:
        """Take the next runs in order. Those past the cell's stop do not count."""
        if length(runs) and not self.counts.stopped:
            self._parts.append(runs)
            self.counts = self.setup.rule.take(self.counts, runs, self.setup.truth)

    def time(self, runs: int, seconds: float) -> None:
        self._timed_runs = self._timed_runs / 2 + runs
        self._timed_seconds = self._timed_seconds / 2 + seconds

    @property
    def seconds_per_run(self) -> float | None:
        return self._timed_seconds / self._timed_runs if self._timed_runs else None

    @property
    def expected(self) -> int:
        return self.counts.runs if self.counts.stopped else self.setup.rule.expected(self.counts)

    def issue(self, workers: int) -> range:
        """The runs of its next task. There are none while those under way may be enough."""
        first = max(self._issued, self.counts.runs)
        size = min(
            int(_TASK_SECONDS / (self.seconds_per_run or _TASK_SECONDS)),
            int(16 * self._timed_runs),
            (self.expected - first) // workers,
        )
        runs = range(first, min(first + max(size, 1), self.expected))
        self._issued = first + len(runs)
        return runs

    def begins_with(self, runs: Runs) -> bool:
        """Whether its first run is the one in `runs`, up to rounding."""
        own = self._parts[0]
        return length(runs) == 1 and all(
            np.allclose(own[name][0], runs[name][0], rtol=1e-9, atol=0, equal_nan=True)
            for name in ("status", "value", "low", "high", "observations")
        )

    def cell(self) -> Cell:
        runs = head(join(self._parts), self.counts.runs)
        stopped = self.counts.stopped or "interrupted"
        return summarize(self.setup, self.estimate, runs, stopped, self._seed)
