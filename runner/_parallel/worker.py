"""What runs inside a worker process."""

import contextlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from steadysim._parallel.failures import Failure, WorkerError
from steadysim._parallel.importing import Importer
from steadysim._parallel.modules import Module
from steadysim._parallel.pickling import dumps
from steadysim._version import VERSION

PROCESS = uuid.uuid4().hex

# A coordinator that was killed never says that it has finished.
_SECONDS_KEPT = 3600


@dataclass(frozen=True)
class Parcel:
    """A function, and the surroundings in which it gives what it would give at home."""

    function: bytes
    modules: Mapping[str, Module]
    folder: str
    # For a worker on the same machine; None for a cluster's.
    path: list[str] | None
    prints_to_stderr: bool
    sender: str = PROCESS
    version: str = VERSION


class _Guest:
    """An unpacked parcel. It stays between tasks, so its function may keep state."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel = parcel
        self._importer = Importer(parcel.modules)
        self._function: Callable[[Any], Any] | None = None
        self.used = time.monotonic()

    def call(self, task: bytes) -> bytes | Failure:
        with self._at_home():
            try:
                self._function = self._function or self._unpack()
                return _pickled_result(self._function(pickle.loads(task)))
            except BaseException as error:
                return Failure.of(error)
            finally:
                self.used = time.monotonic()

    def close(self) -> None:
        with self._at_home(), contextlib.suppress(Exception):
            getattr(self._function, "close", lambda: None)()

    def _unpack(self) -> Callable[[Any], Any]:
        if self._parcel.version != VERSION:
            raise WorkerError(
                f"A worker has steadysim {VERSION}, and this is {self._parcel.version}. "
                "Install the same version everywhere."
            )
        try:
            return pickle.loads(self._parcel.function)
        except ImportError as error:
            raise WorkerError(
                f"A worker cannot import what the model needs: {error}. Install it there too."
            ) from error

    @contextlib.contextmanager
    def _at_home(self) -> Iterator[None]:
        parcel = self._parcel
        with contextlib.ExitStack() as stack:
            # A Dask cluster of threads runs in the sender's own process.
            if parcel.sender != PROCESS:
                if parcel.path is not None:
                    sys.path[:] = parcel.path
                with contextlib.suppress(OSError):
                    if parcel.path is None:
                        stack.enter_context(contextlib.chdir(parcel.folder))
                    else:
                        os.chdir(parcel.folder)
                if parcel.prints_to_stderr:
                    stack.enter_context(contextlib.redirect_stdout(sys.stderr))
                stack.callback(_flush_prints)
                stack.enter_context(self._importer.active())
            yield


_guests: dict[str, _Guest] = {}


def perform(token: str, parcel: bytes | None, task: bytes) -> bytes | Failure | None:
    """Call the function known as `token`. None asks for the parcel that holds it."""
    if token not in _guests:
        if parcel is None:
            return None
        stale = time.monotonic() - _SECONDS_KEPT
        forget([old for old, guest in _guests.items() if guest.used < stale])
        _guests[token] = _Guest(pickle.loads(parcel))
    return _guests[token].call(task)


def forget(tokens: Iterable[str]) -> None:
    """Drop these functions, after calling `close` on those that have it."""
    for token in tokens:
        if token in _guests:
            _guests.pop(token).close()


def _pickled_result(result: Any) -> bytes:
    try:
        return dumps(result)
    except Exception as error:
        raise WorkerError(f"A result cannot be sent back from its worker: {error}.") from error


def _flush_prints() -> None:
    with contextlib.suppress(Exception):
        sys.stdout.flush()
