"""Every use of SimPy's private attributes."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import simpy

from steadysim.models._outputs import Level

# A way to read a resource, and the level that records what was read.
Gauge = tuple[Callable[[], Any], Level]


def environment_of(resource: Any) -> simpy.Environment:
    return resource._env


def run_events(
    env: simpy.Environment, step: Callable[[], None], steps: Iterator[None], gauges: Sequence[Gauge]
) -> None:
    """Take a step for each of `steps`, and read the gauges whenever the clock is about to move.

    Only the state in which an instant ends lasts for any time. So this is exact however that
    state came about: by a grant, a cancellation, a preemption or a model's own edit.
    """
    if not gauges:
        for _ in steps:
            step()
            if gauges:
                break
    queue = env._queue
    for _ in steps:
        if queue and queue[0][0] > env._now:
            for read, level in gauges:
                if (value := read()) == level.current:
                    continue
                # `Level.record`, written out: the call would cost a model 3% of its time.
                now, values = env._now, level.values
                if now > level.since:
                    values.append(level.current)
                    level.weights.append(now - level.since)
                    level.since = now
                level.current = value
                if len(values) >= level.room:
                    level.full()
        step()


def halt(env: simpy.Environment) -> None:
    """Drop all events, and any that processes schedule while they unwind."""
    env._queue.clear()
    env.schedule = lambda *args, **kwargs: None  # type: ignore[method-assign]


def original_error(error: BaseException) -> BaseException:
    """The exception that a process raised, in place of SimPy's copies of it.

    A copy lacks the traceback and the attributes, and making one can itself fail.
    """
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code is simpy.Environment.step.__code__:
            event: Any = frame.f_locals.get("event")
            if getattr(event, "_ok", True) is False and not event.defused:
                error = event.value
    while (cause := error.__cause__) is not None and _is_copy(error, cause):
        error = cause
    return error


def _is_copy(error: BaseException, cause: BaseException) -> bool:
    # A model's own `raise ... from cause` has that cause as its context too, or never raised it.
    raised_elsewhere = cause.__traceback__ is not None and error.__context__ is not cause
    return type(cause) is type(error) and raised_elsewhere
