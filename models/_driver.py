"""Runs a model function in a greenlet, which can be paused at any observation."""

import contextlib
import contextvars
import inspect
import math
import time
from collections.abc import Callable
from typing import Any, cast

import greenlet
import simpy
from simpy.core import EmptySchedule, StopSimulation

from steadysim.models._follow import Follower
from steadysim.models._outputs import IDLE_CALLS, Level, Tally
from steadysim.models._simpy_internals import Gauge, halt, original_error, run_events
from steadysim.models._source import ModelError

OWN_ENVIRONMENT = (
    "If the model makes its own simpy.Environment, hand it over first: `sim.env = env`."
)
# Followed lists, the wall clock and silence are looked at once in this many events.
_TICK = 256
_EVENTS_UNTIL_SILENT = 3_000_000
# Opening ends with the instant of the first declaration, or at one of these limits.
_OPENING_EVENTS = 100_000
_OPENING_OBSERVATIONS = 1000
_CLOSE_ATTEMPTS = 100


class Driver:
    """Steps the environment, or counts the steps where the model calls `env.run` itself."""

    def __init__(self) -> None:
        self.declared: dict[str, bool] = {}
        self.recorders: list[Tally] = []
        self.gauges: list[Gauge] = []
        self.followers: list[tuple[Follower, Tally]] = []
        self.ended = False
        self.silent = False
        self._env: simpy.Environment | None = None
        self._opening = True
        self._running = False
        self._closed = False
        self._deadline = math.inf
        self._stepped = False
        self._events = 0
        self._events_at_idle = 0
        self._quiet_events = 0
        self._recorded = 0

    @property
    def env(self) -> simpy.Environment:
        if self._env is None:
            self.adopt(simpy.Environment())
        assert self._env is not None
        return self._env

    @property
    def first_room(self) -> int:
        """The room of a new recorder. One declared late pauses at once, to be given its own."""
        return _OPENING_OBSERVATIONS if self._opening else 1

    def adopt(self, env: simpy.Environment) -> None:
        if env is self._env:
            return
        if not isinstance(env, simpy.Environment):
            raise ModelError(f"sim.env must be a simpy.Environment, not {env!r}.")
        if self._env is not None and (self._stepped or self.gauges or self._env.peek() < math.inf):
            raise ModelError(
                "sim.env cannot be replaced once it is in use. Assign it first, in a plain "
                "function: a model that yields is already a process of the first environment."
            )
        if "step" in vars(env) and getattr(env.step, "counts_events", False):
            raise ModelError(
                "This simpy.Environment belongs to an earlier run. "
                "Make a new one inside the model function."
            )
        self._env = env
        self._step = env.step
        env.step = self._counting_step(env)  # type: ignore[method-assign]
        for level in self.recorders:
            if isinstance(level, Level):
                level.env, level.since = env, env.now

    def start(self, model: Callable[[], Any]) -> None:
        """Run the model until it has declared the outputs that it starts with."""
        self._root = self._paused = greenlet.greenlet(lambda: self._run(model))
        self._root.gr_context = contextvars.copy_context()
        self.resume(math.inf)
        self._opening = False

    def resume(self, deadline: float) -> None:
        """Run until a recorder is full, or the first tick after the `time.monotonic` deadline."""
        self._deadline = deadline
        failure = self._enter(self._paused.switch)
        if failure is not None:
            raise failure

    def pause(self) -> None:
        # Recorders are also called from outside: by feeds, and by generators being collected.
        if self._running:
            self._paused = greenlet.getcurrent()
            self._root.parent.switch(None)

    def idle(self) -> None:
        """Note calls that recorded nothing. In a loop without events they stand in for them."""
        if not self._running:
            return
        self._check_levels_have_a_clock(IDLE_CALLS * 16)
        if self._events == self._events_at_idle:
            self._tick(IDLE_CALLS)
            if self._opening and self._events >= _OPENING_EVENTS:
                self.pause()
        self._events_at_idle = self._events

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if self._env is not None:
            halt(self._env)
        # A model may catch the exception and record again.
        for _ in range(_CLOSE_ATTEMPTS):
            if self._root.dead:
                break
            with contextlib.suppress(Exception):
                self._enter(self._paused.throw if self._paused else self._root.throw)

    def _enter(self, switch: Callable[[], Any]) -> BaseException | None:
        self._root.parent = greenlet.getcurrent()
        self._running = True
        try:
            return switch()
        finally:
            self._running = False
            self.ended = self._root.dead

    def _run(self, model: Callable[[], Any]) -> BaseException | None:
        try:
            process = model()
            if inspect.iscoroutine(process):
                process.close()
                raise ModelError("A model is a plain function or a generator, not `async def`.")
            if inspect.isgenerator(process):
                self.env.process(cast(Any, process))
            if self._env is not None:
                with contextlib.suppress(EmptySchedule):
                    self._run_events(self._env)
            if not self._closed:
                self._read_followed()
                self._check_levels_have_a_clock(1)
        except BaseException as error:
            return original_error(error)
        return None

    def _run_events(self, env: simpy.Environment) -> None:
        if not self._stepped and env.peek() == math.inf:
            return
        while True:
            # A model's own `env.run(until=...)` that was left unfinished must not end ours.
            with contextlib.suppress(StopSimulation):
                while self._opening:
                    env.step()
                self._stepped = True
                while True:
                    run_events(env, self._step, _TICK, self.gauges)
                    self._tick(_TICK)

    def _counting_step(self, env: simpy.Environment) -> Callable[[], None]:
        step, gauges = self._step, self.gauges
        left = 1
        batch = 0

        def counting_step() -> None:
            nonlocal left, batch
            left -= 1
            if not left or self._closed:
                self._before_batch(env, batch)
                left = batch = 1 if self._opening else _TICK
            try:
                if gauges:
                    run_events(env, step, 1, gauges)
                else:
                    step()
            except (StopSimulation, EmptySchedule):
                # The model's `env.run` returns now, and it may clear its lists next.
                self._read_followed()
                raise

        counting_step.counts_events = True  # type: ignore[attr-defined]
        return counting_step

    def _before_batch(self, env: simpy.Environment, events: int) -> None:
        if self._closed:
            raise greenlet.GreenletExit
        self._stepped = True
        if not self._opening:
            self._tick(events)
            return
        self._events += events
        clock_moves = env.now < env.peek() < math.inf
        if (self.declared and clock_moves) or self._events >= _OPENING_EVENTS:
            self.pause()

    def _tick(self, events: int) -> None:
        self._events += events
        self._read_followed()
        recorded = sum([recorder.count for recorder in self.recorders])
        self._quiet_events = self._quiet_events + events if recorded == self._recorded else 0
        self._recorded = recorded
        self.silent = self._quiet_events >= _EVENTS_UNTIL_SILENT
        if self.silent or self._closed or time.monotonic() > self._deadline:
            self.pause()

    def _read_followed(self) -> None:
        full = False
        for follower, tally in self.followers:
            tally.values += follower.read()
            full |= len(tally.values) >= tally.room
        if full:
            self.pause()

    def _check_levels_have_a_clock(self, calls: int) -> None:
        if self._stepped:
            return
        for level in self.recorders:
            if isinstance(level, Level) and level.instant_calls >= calls:
                raise ModelError(
                    f"Level {level.name!r} is set, but no time passes on sim.env. {OWN_ENVIRONMENT}"
                )

    def check_something_ran(self) -> None:
        if self.ended and not self._stepped and not any(tally.count for tally in self.recorders):
            raise ModelError(
                "The model recorded nothing and started no process on sim.env. "
                f"Start one with `sim.env.process(...)`. {OWN_ENVIRONMENT}"
            )
