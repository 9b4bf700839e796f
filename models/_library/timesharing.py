"""Terminals that share one processor by round robin."""

import math

import numpy as np
import simpy

from steadysim.models._library.answers import Answers
from steadysim.models._library.checks import (
    Process,
    Start,
    check_count,
    check_positive,
    check_start,
    is_number,
    require,
)
from steadysim.models._sim import Sim

OUTPUTS = {"response": False}


def timesharing(
    sim: Sim,
    terminals: int = 35,
    think_time: float = 25.0,
    service_time: float = 0.8,
    quantum: float = 0.1,
    overhead: float = 0.015,
    start: Start = "empty",
) -> None:
    """A time-shared computer: terminals whose jobs take turns on one processor."""
    check(terminals, think_time, service_time, quantum, overhead, start)
    env = sim.env
    processor = simpy.Resource(env)
    think = sim.sampler("thinking", "exponential", scale=think_time)
    service = sim.sampler("service", "exponential", scale=service_time)
    response = sim.tally("response")
    jobs, unobserved = initial_state(terminals, start)

    def terminal(has_job: bool) -> Process:
        nonlocal unobserved
        if not has_job:
            yield env.timeout(think())
        while True:
            submitted, left = env.now, service()
            while left > 0:
                with processor.request() as turn:
                    yield turn
                    yield env.timeout(min(left, quantum) + overhead)
                left -= quantum
            if unobserved:
                unobserved -= 1
            else:
                response(env.now - submitted)
            yield env.timeout(think())

    for number in range(int(terminals)):
        env.process(terminal(has_job=number < jobs))


def check(
    terminals: int,
    think_time: float,
    service_time: float,
    quantum: float,
    overhead: float,
    start: Start,
) -> None:
    check_count("terminals", terminals, 1000)
    check_positive(think_time=think_time, service_time=service_time, quantum=quantum)
    # Each slice is an event, so finer ones would take for ever.
    require(quantum >= service_time / 1e4, "quantum", quantum, "at least service_time / 10,000")
    require(is_number(overhead) and overhead >= 0, "overhead", overhead, "a number from 0 on")
    check_start(start, int(terminals))


def initial_state(terminals: int, start: Start) -> tuple[int, int]:
    """The jobs at time 0, and how many responses pass unobserved in place of a steady start."""
    if start == "steady":
        return 0, 30 * int(terminals)
    return (0 if start == "empty" else int(start)), 0


def answers(
    terminals: int,
    think_time: float,
    service_time: float,
    quantum: float,
    overhead: float,
    start: Start,
) -> dict[str, Answers]:
    """The finite-source M/G/1 formula, with a job's service and overhead as its demand.

    After a whole slice a job is as good as new, so the order of turns does not change the mean.
    """
    demand = service_time - overhead / math.expm1(-quantum / service_time)
    others = np.arange(1, terminals)
    s = others / think_time
    decay = (1 / service_time + s) * quantum
    # The logarithm of the demand's Laplace transform at s.
    transform = (
        np.log(np.expm1(-decay) / np.expm1(-decay - s * overhead))
        - np.log1p(s * service_time)
        - s * overhead
    )
    ratios = np.log((terminals - others) / others * -np.expm1(transform)) - transform
    log_sum = np.logaddexp.reduce(np.append(0, np.cumsum(ratios)))
    # With p the chance of an idle processor, this is terminals × demand / (1 − p) − think_time.
    return {"response": Answers(terminals * demand + think_time * math.expm1(-log_sum))}
