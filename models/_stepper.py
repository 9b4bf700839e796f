"""Steps an environment in counted batches, also where the model calls `run` or `step` itself."""

import contextlib
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import simpy
from simpy.core import EmptySchedule, StopSimulation

from steadysim.models._simpy_internals import Gauge, run_events
from steadysim.models._source import ModelError


class Stepper:
    """`before_batch` is given the size of the last batch, and returns that of the next."""

    def __init__(
        self,
        env: simpy.Environment,
        gauges: Sequence[Gauge],
        before_batch: Callable[[int], int],
        after_run: Callable[[], None],
    ) -> None:
        if isinstance(getattr(env.step, "__self__", None), Stepper):
            raise ModelError(
                "This simpy.Environment belongs to an earlier run. "
                "Make a new one inside the model function."
            )
        self.env = env
        self._gauges = gauges
        self._before_batch = before_batch
        self._after_run = after_run
        self._plain_step = env.step
        self._plain_run = env.run
        self._batch = 0
        self._steps: Iterator[None] = iter(())
        # A subclass's own `run` may do something between steps, so it must get them singly.
        self._runs_in_batches = type(env).run is simpy.Environment.run
        self._set(step=self._step_once, run=self._run)

    def run_out(self) -> None:
        """Run until no events are left."""
        with contextlib.suppress(EmptySchedule):
            while self.env.peek() < math.inf:
                # The `until` of a run that the model left unfinished must not end this one.
                with contextlib.suppress(StopSimulation):
                    self._step_for_ever()

    def _run(self, *args: Any, **kwargs: Any) -> Any:
        if self._runs_in_batches:
            self._set(step=self._step_for_ever)
        try:
            return self._plain_run(*args, **kwargs)
        finally:
            self._set(step=self._step_once)
            self._after_run()

    def _step_for_ever(self) -> None:
        while True:
            run_events(self.env, self._plain_step, self._steps, self._gauges)
            self._begin_batch()

    def _step_once(self) -> None:
        if not operator.length_hint(self._steps):
            self._begin_batch()
        if self._gauges:
            run_events(self.env, self._plain_step, itertools.islice(self._steps, 1), self._gauges)
        else:
            next(self._steps)
            self._plain_step()

    def _begin_batch(self) -> None:
        self._batch = self._before_batch(self._batch)
        self._steps = itertools.repeat(None, self._batch)

    def _set(self, **methods: Callable[..., Any]) -> None:
        # Not through `vars(env)`: once that is asked for, every attribute of `env` is slower.
        for name, method in methods.items():
            setattr(self.env, name, method)
