"""Future events for kernels: a binary heap of (time, tag) rows, padded with infinite times.

The earliest event is `calendar[0]`. The kernel keeps the number of events.
"""

from typing import Any

import numpy as np

from steadysim.models._compile import inlined

# A clock is set back to zero after this many mean gaps, so that it keeps its precision.
CLOCK_SPAN = 4096
TIME, TAG = range(2)


def new_calendar(most: int) -> Any:
    return np.full((most + 2, 2), np.inf)


@inlined
def schedule(calendar: Any, size: int, time: float, tag: float) -> None:
    """Add an event to the `size` that are there."""
    at = size
    while at > 0:
        parent = (at - 1) >> 1
        if calendar[parent, TIME] <= time:
            break
        calendar[at, TIME], calendar[at, TAG] = calendar[parent, TIME], calendar[parent, TAG]
        at = parent
    calendar[at, TIME], calendar[at, TAG] = time, tag


@inlined
def drop_first(calendar: Any, size: int) -> None:
    """Remove the earliest of `size` events."""
    last = size - 1
    time, tag = calendar[last, TIME], calendar[last, TAG]
    calendar[last, TIME] = np.inf
    # The hole sinks to a leaf with no comparison to mispredict, and the last event fills it.
    at, child = 0, 1
    while child < last:
        child += calendar[child + 1, TIME] < calendar[child, TIME]
        calendar[at, TIME], calendar[at, TAG] = calendar[child, TIME], calendar[child, TAG]
        at, child = child, 2 * child + 1
    if last:
        schedule(calendar, at, time, tag)


@inlined
def set_back(times: Any, amount: float) -> None:
    for row in range(len(times)):
        times[row, TIME] -= amount
