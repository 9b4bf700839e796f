"""An open network of stations with limited room."""

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import simpy

from steadysim.models._library.answers import Answers, of_distribution
from steadysim.models._library.checks import (
    Process,
    Start,
    check_positive,
    check_start,
    is_count,
    is_number,
    require,
)
from steadysim.models._library.markov import steady_state
from steadysim.models._sim import Sim
from steadysim.models._source import Floats

OUTPUTS = {"customers": False}
MOST_STATES = 100_000
_ROUNDING = 1e-9


class Layout(NamedTuple):
    """Checked parameters, in a form that can key a cache."""

    arrival_rate: float
    servers: tuple[int, ...]
    rates: tuple[float, ...]
    capacities: tuple[int, ...]
    routing: tuple[tuple[float, ...], ...]

    @property
    def states(self) -> int:
        return math.prod(capacity + 1 for capacity in self.capacities)


def network(
    sim: Sim,
    arrival_rate: float = 1.0,
    servers: Sequence[int] = (2, 1, 2),
    rates: Sequence[float] = (0.7, 0.9, 0.55),
    capacities: Sequence[int] = (15, 10, 15),
    routing: Sequence[Sequence[float]] = ((0, 0.6, 0.4), (0, 0, 0.8), (0.2, 0, 0)),
    start: Start = "empty",
) -> Process:
    """A network of stations with limited room, where blocked customers are served again."""
    layout = check(arrival_rate, servers, rates, capacities, routing, start)
    env = sim.env
    stations = [simpy.Resource(env, count) for count in layout.servers]
    services = [
        sim.sampler(f"service {at}", "exponential", scale=1 / rate) for at, rate in enumerate(rates)
    ]
    gap = sim.sampler("arrivals", "exponential", scale=1 / arrival_rate)
    chance = sim.sampler("routing", "random")
    thresholds = np.cumsum(layout.routing, axis=1).tolist()
    customers = sim.tally("customers")
    present = initial_state(sim.rng, layout, start)

    def customer(at: int) -> Process:
        while True:
            with stations[at].request() as turn:
                yield turn
                yield env.timeout(services[at]())
            present[at] -= 1
            destination = bisect.bisect(thresholds[at], chance())
            if destination == len(stations):
                return
            if present[destination] < capacities[destination]:
                at = destination
            present[at] += 1

    for at, count in enumerate(present):
        for _ in range(count):
            env.process(customer(at))
    while True:
        customers(sum(present))
        if present[0] < capacities[0]:
            present[0] += 1
            env.process(customer(0))
        yield env.timeout(gap())


def check(
    arrival_rate: float, servers: Any, rates: Any, capacities: Any, routing: Any, start: Start
) -> Layout:
    check_positive(arrival_rate=arrival_rate)
    counts = _is_list(servers) and all(is_count(count, 1, 100_000) for count in servers)
    require(counts, "servers", servers, "a list with a whole number above 0 for each station")
    size = len(servers)
    each = f"a list of {size}, as `servers` is, with"
    positive = _is_list(rates, size) and all(is_number(rate) and rate > 0 for rate in rates)
    require(positive, "rates", rates, f"{each} a number above 0 for each station")
    roomy = _is_list(capacities, size) and all(map(is_count, capacities, servers, [10**6] * size))
    expected = f"{each} whole numbers from the station's servers up to 1,000,000"
    require(roomy, "capacities", capacities, expected)
    chances = _is_list(routing, size) and all(_is_row_of_chances(row, size) for row in routing)
    expected = f"{size} rows of {size} probabilities, each row adding up to at most 1"
    require(chances, "routing", routing, expected)
    layout = Layout(
        float(arrival_rate),
        tuple(map(int, servers)),
        tuple(map(float, rates)),
        tuple(map(int, capacities)),
        tuple(tuple(map(float, row)) for row in routing),
    )
    require(_all_can_leave(layout), "routing", routing, "such that every station has a way out")
    check_start(start, sum(layout.capacities))
    expected = f"'empty' or a number in a network of more than {MOST_STATES:,} states"
    require(start != "steady" or layout.states <= MOST_STATES, "start", start, expected)
    return layout


def _is_list(value: Any, size: int | None = None) -> bool:
    listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    return listed and len(value) > 0 and size in (None, len(value))


def _is_row_of_chances(row: Any, size: int) -> bool:
    chances = _is_list(row, size) and all(is_number(chance) and chance >= 0 for chance in row)
    return chances and sum(row) <= 1 + _ROUNDING


def _all_can_leave(layout: Layout) -> bool:
    rows = layout.routing
    leaving = [at for at, row in enumerate(rows) if sum(row) < 1 - _ROUNDING]
    for destination in leaving:
        leaving += [at for at, row in enumerate(rows) if row[destination] and at not in leaving]
    return len(leaving) == len(rows)


def initial_state(
    rng: Callable[[str], np.random.Generator], layout: Layout, start: Start
) -> list[int]:
    """The customers that the first arrival, at time 0, finds at each station."""
    if start == "steady":
        counts, chances = steady_counts(layout)
        return list(counts[:, rng("start").choice(len(chances), p=chances)].tolist())
    present: list[int] = []
    for capacity in layout.capacities:
        present.append(0 if start == "empty" else min(capacity, int(start) - sum(present)))
    return present


def answers(**params: Any) -> dict[str, Answers]:
    layout = check(**params)
    if layout.states > MOST_STATES:
        return {}
    counts, chances = steady_counts(layout)
    # Poisson arrivals see time averages.
    return {"customers": of_distribution(counts.sum(axis=0), chances)}


@functools.lru_cache(maxsize=8)
def steady_counts(layout: Layout) -> tuple[Any, Floats]:
    """The customers at each station (rows) in each state (columns), and the states' chances."""
    shape = [capacity + 1 for capacity in layout.capacities]
    counts = np.indices(shape).reshape(len(shape), -1)
    strides = [math.prod(shape[at + 1 :]) for at in range(len(shape))]
    has_room = counts < np.array(layout.capacities)[:, None]

    def move(rates: Floats, shift: int) -> tuple[Any, Any, Floats]:
        states = np.flatnonzero(rates > 0)
        return states, states + shift, rates[states]

    moves = [move(layout.arrival_rate * has_room[0], strides[0])]
    for at, row in enumerate(layout.routing):
        completions = layout.rates[at] * np.minimum(counts[at], layout.servers[at])
        moves.append(move(completions * (1 - sum(row)), -strides[at]))
        moves += [
            move(completions * chance * has_room[to], strides[to] - strides[at])
            for to, chance in enumerate(row)
            if chance
        ]
    return counts, steady_state(moves, layout.states, width=layout.states // max(shape))
