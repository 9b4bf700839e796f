"""The source that runs any twin's kernel, and the way a kernel records.

A kernel is called as `kernel(tape, buffer, streams, *state)`. It runs whole events, at most
`EVENTS` of them, until an output is full. An event records each output at most once. What it
records after the observation that filled an output is late: the SimPy form has not got there
yet, so it waits for the next call.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from steadysim.models._compile import inlined
from steadysim.models._source import CHUNK, Chunk
from steadysim.models._streams import Streams

EVENTS = CHUNK - 1

# One row for each output. Its room is 0 unless it is selected.
_TRACK = np.dtype(
    [("count", "i8"), ("room", "i8"), ("late", "i8"), ("current", "f8"), ("held", "f8")]
)


@inlined
def tally(tape: Any, buffer: Any, output: int, value: float, full: bool) -> bool:
    """Record an observation. `full`, here and in the result, says that the call must end."""
    track = tape[output]
    if track.room == 0:
        return full
    buffer[output, 0, track.count] = value
    track.count += 1
    track.late = full
    return full or track.count >= track.room


@inlined
def level(tape: Any, buffer: Any, output: int, value: float, full: bool) -> bool:
    """Set a level. The kernel adds the time that passes to `tape[output].held`."""
    track = tape[output]
    if track.held > 0:
        buffer[output, 1, track.count] = track.held
        full = tally(tape, buffer, output, track.current, full)
    track.current = value
    track.held = 0.0
    return full


def record_of(**fields: float) -> Any:
    """Named numbers that a kernel can read and write, as `state[0].name`."""
    kinds = [(name, "f8" if isinstance(value, float) else "i8") for name, value in fields.items()]
    return np.array([tuple(fields.values())], kinds)


def states_of(streams: Streams, *names: str) -> Any:
    """The states of the named generators, one in each row."""
    return np.array(
        [streams.generator(name).bit_generator.state["state"]["state"] for name in names]
    )


class Twin:
    silent = False

    def __init__(
        self,
        outputs: Mapping[str, bool],
        select: Collection[str] | None,
        kernel: Callable[..., None],
        arguments: Sequence[Any],
    ) -> None:
        self.outputs = outputs
        self.position = 0
        self._kernel = kernel
        self._arguments = arguments
        self._tape = np.zeros(len(outputs), _TRACK)
        self._buffer = np.empty((len(outputs), 2, CHUNK))
        self._count, self._room, self._late = (self._tape[key] for key in ("count", "room", "late"))
        self._rows = {
            name: row for row, name in enumerate(outputs) if select is None or name in select
        }
        self._handed = dict.fromkeys(self._rows, 0)
        self.ended = not self._rows

    def advance(self, until: int) -> Mapping[str, Chunk]:
        if until <= self.position or self.ended:
            return {}
        for name, row in self._rows.items():
            if self._late[row]:
                self._buffer[row, :, 0] = self._buffer[row, :, self._count[row] - 1]
            self._count[row], self._late[row] = self._late[row], 0
            self._room[row] = min(until - self._handed[name], CHUNK + 1)
        self._kernel(self._tape, self._buffer, *self._arguments)
        chunks = {}
        for name, row in self._rows.items():
            count = int(self._count[row] - self._late[row])
            if count:
                weights = self._buffer[row, 1, :count] if self.outputs[name] else None
                chunks[name] = Chunk(self._buffer[row, 0, :count], weights)
                self._handed[name] += count
        self.position = max(self._handed.values())
        return chunks

    def open_segments(self) -> Mapping[str, Chunk]:
        chunks = {}
        for name, row in self._rows.items():
            if not self.outputs[name]:
                continue
            track = self._tape[row]
            if track["late"]:  # In the SimPy form, that segment is still open.
                value, held = self._buffer[row, :, track["count"] - 1]
            else:
                value, held = track["current"], track["held"]
            track["late"] = track["held"] = 0
            if held > 0:
                chunks[name] = Chunk(np.array([value]), np.array([held]))
        return chunks

    def close(self) -> None:
        pass
