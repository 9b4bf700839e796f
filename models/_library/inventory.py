"""A warehouse behind a production line that breaks down."""

import functools
from collections.abc import Callable

import numpy as np

from steadysim.models._library.answers import Answers, of_distribution
from steadysim.models._library.checks import (
    Process,
    Start,
    check_count,
    check_start,
    is_number,
    require,
)
from steadysim.models._library.markov import steady_state
from steadysim.models._sim import Sim
from steadysim.models._source import Floats

OUTPUTS = {"stock": False}


def inventory(
    sim: Sim, capacity: int = 20, failure: float = 0.1, repair: float = 0.3, start: Start = "empty"
) -> Process:
    """A warehouse that a production line fills, and that empties while the line is down."""
    check(capacity, failure, repair, start)
    env = sim.env
    chance = sim.sampler("line", "random")
    daily_stock = sim.tally("stock")
    stock, working = initial_state(sim.rng, capacity, failure, repair, start)
    while True:
        morning = stock
        yield env.timeout(1)
        # A working line makes two a day, and one is sold.
        stock = min(stock + 1, capacity) if working else max(stock - 1, 0)
        daily_stock((morning + stock) / 2)
        working = chance() >= failure if working else chance() < repair


def check(capacity: int, failure: float, repair: float, start: Start) -> None:
    check_count("capacity", capacity, 100_000)
    for name, chance in (("failure", failure), ("repair", repair)):
        require(is_number(chance) and 0 < chance < 1, name, chance, "above 0 and below 1")
    check_start(start, int(capacity))


def initial_state(
    rng: Callable[[str], np.random.Generator],
    capacity: int,
    failure: float,
    repair: float,
    start: Start,
) -> tuple[int, bool]:
    """The stock on the first morning, and whether the line works."""
    if start != "steady":
        return (0 if start == "empty" else int(start)), True
    _, chances = _days(int(capacity), failure, repair)
    stock, working = divmod(int(rng("start").choice(len(chances), p=chances)), 2)
    return stock, bool(working)


def answers(capacity: int, failure: float, repair: float, start: Start) -> dict[str, Answers]:
    return {"stock": of_distribution(*_days(int(capacity), failure, repair))}


@functools.lru_cache(maxsize=32)
def _days(capacity: int, failure: float, repair: float) -> tuple[Floats, Floats]:
    """The mean stock and the chance of each kind of day, indexed by 2 × stock + working."""
    states = np.arange(2 * (capacity + 1))
    morning, working = np.divmod(states, 2)
    evening = np.clip(morning + 2 * working - 1, 0, capacity)
    works_next = np.where(working, 1 - failure, repair)
    moves = [(states, 2 * evening + 1, works_next), (states, 2 * evening, 1 - works_next)]
    return (morning + evening) / 2, steady_state(moves, len(states), width=2)
