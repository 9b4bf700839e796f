"""A model function as a source of observations."""

import contextlib
import time
from collections.abc import Callable, Collection, Mapping
from typing import Any

from steadysim.models._driver import Driver
from steadysim.models._outputs import Feed, Level, Tally
from steadysim.models._sim import Sim
from steadysim.models._source import CHUNK, Chunk, ModelError, Source
from steadysim.models._streams import GlobalGenerators, Streams

_SECONDS_PER_ADVANCE = 0.05
# Beside feeds, the model takes turns of this many observations.
_TURN = 1024


def open_model(
    function: Callable[..., Any],
    params: Mapping[str, Any],
    seed: int,
    engine: int,
    select: Collection[str] | None,
) -> Source:
    """Start `function(sim, **params)`. Only the thread that opens a source can advance it."""
    source = _Simulation(seed, engine, select)
    try:
        source.start(function, params)
    except BaseException:
        source.close()
        raise
    return source


class _Simulation:
    def __init__(self, seed: int, engine: int, select: Collection[str] | None) -> None:
        streams = Streams(seed, engine)
        own_seed, *global_seeds = streams.words(9)
        self._select = None if select is None else frozenset(select)
        self._driver = Driver()
        self._feeds: list[Feed] = []
        self._sim = Sim(self._driver, self._feeds, streams, own_seed, self._select)
        self._globals = GlobalGenerators(global_seeds)
        # Observations between looks at the wall clock, for models that have no events to count.
        self._stride = 1
        self.position = 0

    def start(self, function: Callable[..., Any], params: Mapping[str, Any]) -> None:
        with self._globals:
            self._driver.start(lambda: function(self._sim, **params))
        if not self.outputs:
            raise ModelError(
                "The model declares no outputs at its start. Declare one, such as "
                '`wait = sim.tally("wait")`, and call `wait(value)` for each observation; '
                "or use sim.level, sim.watch, sim.follow or sim.feed."
            )

    @property
    def outputs(self) -> Mapping[str, bool]:
        return dict(self._driver.declared)

    @property
    def ended(self) -> bool:
        return self._is_drained() and not self._gave_up()

    @property
    def silent(self) -> bool:
        return self._is_drained() and self._gave_up()

    def advance(self, until: int) -> Mapping[str, Chunk]:
        reached = self._produce(min(until, self.position + CHUNK))
        # An output that catches up with the busiest can have more than a chunk waiting. It goes
        # first, so that the position never passes observations that are still to be handed over.
        if any(min(out.count, reached) - out.handed > CHUNK for out in self._selected()):
            reached = min(out.handed for out in self._selected() if out.count > out.handed) + CHUNK
        chunks = {}
        for output in self._selected():
            count = min(output.count, reached) - output.handed
            if count > 0:
                chunks[output.name] = output.take(count)
                self.position = max(self.position, output.handed)
        return chunks

    def open_segments(self) -> Mapping[str, Chunk]:
        levels = (level for level in self._driver.recorders if isinstance(level, Level))
        return {level.name: chunk for level in levels if (chunk := level.take_open())}

    def close(self) -> None:
        # Unwinding runs the model's `finally` blocks, which may draw random numbers.
        with self._globals:
            self._driver.close()
            for feed in self._feeds:
                with contextlib.suppress(Exception):
                    feed.close()

    def _produce(self, target: int) -> int:
        """Run toward `target`, and return the position that the model and all feeds have reached.

        The one furthest behind goes next. That order does not depend on the targets, which
        matters where they share a generator.
        """
        deadline = time.monotonic() + _SECONDS_PER_ADVANCE
        with self._globals:
            while True:
                reached, behind = target, None
                for feed in self._feeds:
                    if feed.count < reached and not (feed.ended or feed.silent):
                        reached, behind = feed.count, feed
                if self._model_runs() and (count := self._model_count()) < reached:
                    reached, behind = count, None
                if reached >= target or time.monotonic() > deadline:
                    return reached
                if behind is not None:
                    behind.pull()
                else:
                    self._run_model(reached + _TURN if self._feeds else target, deadline)

    def _model_count(self) -> int:
        count = max([recorder.count for recorder in self._driver.recorders], default=0)
        return count - count % _TURN if self._feeds else count

    def _run_model(self, goal: int, deadline: float) -> None:
        for recorder in self._driver.recorders:
            recorder.room = min(goal - recorder.handed, len(recorder.values) + self._stride)
        started = time.monotonic()
        self._driver.resume(deadline)
        if time.monotonic() - started < _SECONDS_PER_ADVANCE / 2:
            self._stride = min(2 * self._stride, CHUNK)
        else:
            self._stride = max(self._stride // 2, 1)

    def _model_matters(self) -> bool:
        """Whether events can still give a selected output values, now or once it is declared."""
        driver = self._driver
        return bool(driver.recorders or self._select is None or self._select - set(driver.declared))

    def _model_runs(self) -> bool:
        return not (self._driver.ended or self._driver.silent) and self._model_matters()

    def _selected(self) -> list[Tally | Feed]:
        return [*self._driver.recorders, *self._feeds]

    def _is_drained(self) -> bool:
        return (
            not self._model_runs()
            and all(feed.ended or feed.silent for feed in self._feeds)
            and all(output.count == output.handed for output in self._selected())
        )

    def _gave_up(self) -> bool:
        return self._driver.silent or any(feed.silent for feed in self._feeds)
