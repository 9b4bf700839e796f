"""Keeps a pool busy with the runs that a study still needs."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial

from steadysim._core.interrupts import noting_interrupts
from steadysim._core.plan import Plan
from steadysim._coverage.runs import head, length
from steadysim._coverage.store import Store
from steadysim._coverage.tally import Tally
from steadysim._coverage.tasks import Job, Outcome, Task, perform, probe
from steadysim._errors import InputError
from steadysim._parallel import Pool
from steadysim._progress import duration
from steadysim._version import VERSION

_REFRESH_SECONDS = 0.25


@contextmanager
def until_interrupted() -> Iterator[threading.Event]:
    """Ctrl-C leaves the block quietly. The flag tells of one that a run has swallowed."""
    with noting_interrupts(defer_first=False) as interrupt:
        try:
            yield interrupt
        except KeyboardInterrupt:
            pass
        except Exception:
            # Code that was cut off midway may fail in any way.
            if not interrupt.is_set():
                raise


class Schedule:
    def __init__(
        self,
        tallies: Sequence[Tally],
        seed: int,
        pool: Pool,
        store: Store | None,
        show: Callable[[str], None] | None,
    ) -> None:
        self._tallies, self._seed, self._pool = tallies, seed, pool
        self._store, self._show = store, show
        self._started = self._shown = time.monotonic()

    def finish(self, interrupt: threading.Event) -> None:
        self._probe()
        if self._store:
            if self._store.version != VERSION:
                self._check_repeatable(self._store.version)
            self._store.start(self._seed, [tally.estimate for tally in self._tallies])
        jobs = {i: Job(one.setup.plan, self._seed, one.setup.stream) for i, one in self._open()}
        # Tasks run out when those under way may be enough. If they were not, more follow.
        while any(self._open()):
            with closing(self._pool.poll(partial(perform, jobs), self._tasks())) as outcomes:
                for outcome in outcomes:
                    if interrupt.is_set():
                        raise KeyboardInterrupt
                    if outcome:
                        self._take(outcome)
                    if not any(self._open()):
                        return
                    if self._store:
                        self._store.commit_if_due()
                    self._refresh()

    def _open(self) -> Iterator[tuple[int, Tally]]:
        return ((index, one) for index, one in enumerate(self._tallies) if not one.counts.stopped)

    def _probe(self) -> None:
        jobs = {
            index: Job(_probing(tally), self._seed, tally.setup.stream)
            for index, tally in self._open()
            if not tally.counts.runs
        }
        with closing(self._pool.imap(partial(probe, jobs), jobs)) as names:
            for index, name in zip(jobs, names, strict=True):
                self._tallies[index].estimate = name

    def _check_repeatable(self, version: str) -> None:
        """Add to another version's runs only if this one would have made the same."""
        jobs = {
            index: Job(tally.setup.plan, self._seed, tally.setup.stream)
            for index, tally in enumerate(self._tallies)
            if tally.counts.runs
        }
        tasks = (Task(index, range(1)) for index in jobs)
        with closing(self._pool.imap(partial(perform, jobs), tasks)) as outcomes:
            if all(self._tallies[one.cell].begins_with(one.runs) for one in outcomes):
                return
        fewest = min(tally.counts.runs for tally in self._tallies)
        raise InputError(
            f"The store was made by steadysim {version}, whose runs differ from this version's, "
            "so none can be added. Start a new store"
            + (f", or read this one with runs={fewest}." if fewest else ".")
        )

    def _tasks(self) -> Iterator[Task]:
        while True:
            for index, tally in self._open():
                if runs := tally.issue(self._pool.size):
                    yield Task(index, runs)
                    break
            else:
                return

    def _take(self, outcome: Outcome) -> None:
        tally = self._tallies[outcome.cell]
        first = tally.counts.runs
        tally.time(length(outcome.runs), outcome.seconds)
        tally.add(outcome.runs)
        if self._store and tally.counts.runs > first:
            self._store.add(outcome.cell, first, head(outcome.runs, tally.counts.runs - first))
        if outcome.failure:
            error = outcome.failure.error
            if isinstance(error, KeyboardInterrupt) or not tally.counts.stopped:
                raise error

    def _refresh(self) -> None:
        now = time.monotonic()
        if not self._show or now < self._shown + _REFRESH_SECONDS:
            return
        self._shown = now
        index, tally = next(self._open())
        runs, misses = tally.counts.runs, tally.counts.misses
        line = (
            f"Cell {index + 1} of {len(self._tallies)}: {runs:,} of about {tally.expected:,} runs"
        )
        if runs:
            line += f", {misses:,} misses, coverage {1 - misses / runs:.3f}"
        clock = f"{duration(now - self._started)} so far"
        if tally.seconds_per_run and tally.counts.ok:
            left = (tally.expected - runs) * tally.seconds_per_run / self._pool.size
            clock += f", about {duration(left)} left in this cell"
        self._show(f"{line}\n{clock}. Ctrl-C stops the study.")


def _probing(tally: Tally) -> Plan:
    """A built-in's SimPy form has the same outputs as its twin, and needs no compiling."""
    setup = tally.setup
    if setup.model.built_in:
        return setup.model.plan(setup.params, "simpy", setup.plan.settings)
    return setup.plan
