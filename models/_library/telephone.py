"""A telephone exchange that loses calls when all its lines are busy."""

from collections.abc import Callable

import numpy as np
import simpy

from steadysim.models._library.answers import Answers, of_distribution
from steadysim.models._library.checks import (
    Process,
    Start,
    check_count,
    check_positive,
    check_start,
)
from steadysim.models._sim import Sim
from steadysim.models._source import Floats

OUTPUTS = {"calls": False, "busy": True, "blocked": False}


def telephone(sim: Sim, lines: int = 100, erlangs: float = 90.0, start: Start = "empty") -> None:
    """A telephone exchange: the Erlang loss system."""
    check(lines, erlangs, start)
    env = sim.env
    exchange = simpy.Resource(env, int(lines))
    gap = sim.sampler("arrivals", "exponential", scale=1 / erlangs)
    duration = sim.sampler("durations", "exponential")
    calls, busy, blocked = sim.tally("calls"), sim.level("busy"), sim.tally("blocked")

    def call() -> Process:
        with exchange.request() as line:
            yield line
            busy(exchange.count)
            yield env.timeout(duration())
        busy(exchange.count)
        calls(exchange.count)

    def arrivals() -> Process:
        while True:
            yield env.timeout(gap())
            blocked(exchange.count == lines)
            if exchange.count < lines:
                env.process(call())

    for _ in range(initial_calls(sim.rng, lines, erlangs, start)):
        env.process(call())
    env.process(arrivals())


def check(lines: int, erlangs: float, start: Start) -> None:
    check_count("lines", lines, 100_000)
    check_positive(erlangs=erlangs)
    check_start(start, int(lines))


def initial_calls(
    rng: Callable[[str], np.random.Generator], lines: int, erlangs: float, start: Start
) -> int:
    if start == "steady":  # As just after a completion, so that `calls` is stationary.
        return int(rng("start").choice(int(lines), p=_truncated_poisson(lines - 1, erlangs)))
    return 0 if start == "empty" else int(start)


def answers(lines: int, erlangs: float, start: Start) -> dict[str, Answers]:
    counts = np.arange(lines + 1.0)
    in_time = _truncated_poisson(lines, erlangs)
    return {
        # A completion leaves behind what an accepted call finds.
        "calls": of_distribution(counts[:-1], _truncated_poisson(lines - 1, erlangs)),
        "busy": of_distribution(counts, in_time),
        "blocked": of_distribution(1.0 * (counts == lines), in_time),
    }


def _truncated_poisson(most: int, mean: float) -> Floats:
    logs = np.append(0, np.cumsum(np.log(mean / np.arange(1, most + 1))))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
