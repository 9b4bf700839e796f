"""Runs replications in batches, in this process or on a pool."""

import math
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from steadysim._replication.rows import Cell, as_row
from steadysim._replication.seeds import (
    MOST_REPLICATIONS,
    Seeds,
    global_generators_restored,
    seed_global_generators,
)

if TYPE_CHECKING:
    from steadysim._parallel import Pool
    from steadysim._parallel.failures import Failure

Rows = list[dict[str, Cell]]

_SECONDS_PER_BATCH = 0.1
_LARGEST_BATCH = 8192


@dataclass(frozen=True)
class Batch:
    seeds: Sequence[int] = ()
    rows: Sequence[Mapping[str, Cell]] = ()
    # Which process's copy of the function gave the rows.
    maker: str = ""


class Supply(Protocol):
    """Replications in the order of their seeds."""

    def take(self, most: int) -> Batch:
        """The next ones: after a moment, however few there are."""

    def close(self) -> None: ...


class Replicator:
    def __init__(self, function: Callable[..., Any], params: Mapping[str, Any]) -> None:
        self._function, self._params = function, params

    def extend(self, rows: Rows, seeds: Sequence[int], deadline: float = math.inf) -> None:
        """Add a row for each seed, until the deadline or an exception."""
        with global_generators_restored():
            for seed in seeds:
                seed_global_generators(seed)
                try:
                    rows.append(as_row(self._function(seed, **self._params)))
                except Exception as error:
                    error.add_note(f"steadysim: in the replication that was given the seed {seed}.")
                    raise
                if time.monotonic() > deadline:
                    break


class LocalSupply:
    """It runs nothing that was not asked for."""

    def __init__(self, replicator: Replicator, seeds: Seeds) -> None:
        self._replicator, self._seeds = replicator, seeds
        self._done = 0

    def take(self, most: int) -> Batch:
        seeds = self._seeds.between(self._done, self._done + min(most, _LARGEST_BATCH))
        rows: Rows = []
        self._replicator.extend(rows, seeds, time.monotonic() + _SECONDS_PER_BATCH)
        self._done += len(rows)
        return Batch(seeds[: len(rows)], rows)

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class _Delivery:
    batch: Batch
    seconds: float
    # What cut the batch short.
    failure: "Failure | None"


class _Courier:
    """Runs in a worker. It returns an exception, which counts only if the run gets that far."""

    def __init__(self, replicator: Replicator) -> None:
        self._replicator = replicator
        self._name = ""

    def __call__(self, seeds: Sequence[int]) -> _Delivery:
        from steadysim._parallel.failures import Failure

        self._name = self._name or uuid.uuid4().hex
        rows: Rows = []
        started, failure = time.monotonic(), None
        try:
            self._replicator.extend(rows, seeds)
        except BaseException as error:
            failure = Failure.of(error)
        batch = Batch(seeds[: len(rows)], rows, self._name)
        return _Delivery(batch, time.monotonic() - started, failure)


class PooledSupply:
    """It keeps every worker busy, so it runs a little past what is asked for."""

    def __init__(
        self, replicator: Replicator, seeds: Seeds, pool: "Pool", most: int | None
    ) -> None:
        self._size = 1
        self._waiting = Batch()
        self._failure: Failure | None = None
        self._deliveries: Generator[_Delivery | None] = pool.poll(
            _Courier(replicator), self._tasks(seeds, most or MOST_REPLICATIONS)
        )
        # The first task is empty: the time that a worker takes to start is not the run's.
        try:
            while next(self._deliveries) is None:
                pass
        except BaseException:
            self.close()
            raise

    def take(self, most: int) -> Batch:
        if not self._waiting.rows:
            if self._failure:
                raise self._failure.exception()
            if delivery := next(self._deliveries, None):
                self._waiting, self._failure = delivery.batch, delivery.failure
                self._resize(len(delivery.batch.rows), delivery.seconds)
        seeds, rows, maker = self._waiting.seeds, self._waiting.rows, self._waiting.maker
        self._waiting = Batch(seeds[most:], rows[most:], maker)
        return Batch(seeds[:most], rows[:most], maker)

    def close(self) -> None:
        self._deliveries.close()

    def _tasks(self, seeds: Seeds, most: int) -> Iterator[list[int]]:
        yield []
        start = 0
        while start < most:
            # A few fast replications say little about the next, so batches grow with the run.
            stop = min(start + min(self._size, start // 8 + 1), most)
            yield seeds.between(start, stop)
            start = stop

    def _resize(self, count: int, seconds: float) -> None:
        fitting = int(count * _SECONDS_PER_BATCH / max(seconds, 1e-6))
        self._size = max(min(fitting, 4 * count, _LARGEST_BATCH), 1)
