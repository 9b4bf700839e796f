"""Calls that survive the death of the worker that runs them."""

import os
import pickle
import sys
import uuid
from collections.abc import Callable, Collection, Iterable
from concurrent import futures
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing
from typing import Any, Protocol

from steadysim._errors import InputError
from steadysim._parallel.failures import MOST_LOSSES, Failure, WorkerLostError, keeps_crashing
from steadysim._parallel.modules import Collector
from steadysim._parallel.worker import Parcel

Answer = Future[bytes | Failure | None]

_POLL_SECONDS = 0.05
# A smaller parcel goes with every task, which is cheaper than a worker's asking for it.
_LARGE_PARCEL = 2**16


class Crew(Protocol):
    """Worker processes that run `worker.perform`."""

    is_local: bool

    @property
    def size(self) -> int: ...

    @property
    def capacity(self) -> int:
        """How many tasks at a time keep every worker busy."""

    def submit(self, seat: int | None, token: str, parcel: bytes | None, task: bytes) -> Answer:
        """Tasks for one `seat` go to one worker while it lives; for None, to any."""

    def outcome(self, answer: Answer) -> bytes | Failure | None:
        """What a finished task gave. Raises WorkerLostError if it is worth another try."""

    def check(self) -> None:
        """Raise WorkerError if waiting is in vain."""

    def release(self, tokens: Collection[str]) -> None:
        """Abandon the tasks of these functions, and have the workers forget them."""

    def close(self) -> None: ...


def open_crew(workers: int | None, cluster: Any) -> AbstractContextManager[Crew]:
    if cluster is None:
        from steadysim._parallel.local import LocalCrew

        return closing(LocalCrew(workers or usable_cores()))
    from steadysim._parallel.cluster import ClusterCrew

    return closing(ClusterCrew(cluster, workers))


def usable_cores() -> int:
    """It heeds affinity and container limits. Inside a local worker it is 1."""
    from loky import cpu_count

    return cpu_count()


class Packer:
    """Pickles a function and its tasks, and gathers the user's modules that they need."""

    def __init__(self, crew: Crew, function: Callable[[Any], Any]) -> None:
        self._crew, self._collector = crew, Collector()
        self._function = self.dumps(function)
        self._packed: int | None = None

    @property
    def has_news(self) -> bool:
        """Whether the last parcel lacks something."""
        return self._packed != len(self._collector.modules)

    def dumps(self, value: Any) -> bytes:
        try:
            return self._collector.dumps(value)
        except Exception as error:
            raise InputError(
                f"The model cannot be sent to worker processes: {error}. Create such objects "
                "inside the model's function, not in its parameters or in globals. Or run it in "
                "this process, with workers=1 (--workers 1) and no cluster."
            ) from error

    def parcel(self) -> bytes:
        modules, path = self._collector.modules, list(sys.path) if self._crew.is_local else None
        self._packed = len(modules)
        return pickle.dumps(
            Parcel(self._function, modules, os.getcwd(), path, sys.stdout is sys.stderr)
        )


class Remote:
    """A packed function. Each worker unpacks it once, and keeps it until it is released."""

    def __init__(self, crew: Crew, parcel: bytes, seat: int | None = None) -> None:
        self.crew, self.token = crew, uuid.uuid4().hex
        self._parcel, self._seat = parcel, seat
        self._unsent = crew.size if seat is None else 1

    def submit(self, task: bytes, *, with_parcel: bool) -> Answer:
        self._unsent -= 1
        with_parcel = with_parcel or self._unsent >= 0 or len(self._parcel) < _LARGE_PARCEL
        return self.crew.submit(self._seat, self.token, self._parcel if with_parcel else None, task)


class Call:
    """`function(task)` on its way."""

    def __init__(self, remote: Remote, task: bytes) -> None:
        self._remote, self._task = remote, task
        self._losses = 0
        self._outcome: bytes | Failure | None = None
        self.done = False
        self.answer = remote.submit(self._task, with_parcel=False)

    def update(self) -> None:
        """Take the worker's answer if there is one, and send the task again if need be."""
        if self.done or not self.answer.done():
            return
        try:
            self._outcome = self._remote.crew.outcome(self.answer)
        except WorkerLostError:
            self._losses += 1
        self.done = self._outcome is not None or self._losses >= MOST_LOSSES
        if not self.done:
            self.answer = self._remote.submit(self._task, with_parcel=True)

    def result(self) -> Any:
        if self._outcome is None:
            raise keeps_crashing()
        if isinstance(self._outcome, Failure):
            raise self._outcome.exception()
        return pickle.loads(self._outcome)


def wait_briefly(crew: Crew, calls: Iterable[Call]) -> None:
    """Return when one of the unfinished `calls` is answered, or after a moment."""
    waiting = [call for call in calls if not call.done]
    futures.wait([call.answer for call in waiting], _POLL_SECONDS, futures.FIRST_COMPLETED)
    crew.check()
    for call in waiting:
        call.update()
