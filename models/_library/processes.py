"""Test processes with known answers. They need no events, so they feed whole arrays."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from steadysim.models._library.answers import Answers
from steadysim.models._library.checks import (
    Start,
    check_numbers,
    check_positive,
    check_start,
    is_number,
    require,
)
from steadysim.models._sim import Sim
from steadysim.models._source import Floats


def ar1(
    sim: Sim,
    phi: float = 0.9,
    mean: float = 0.0,
    start: Start = "empty",
    bias: float = 0.0,
    bias_decay: float = 0.99,
) -> None:
    """A first-order autoregression with variance 1."""
    check_ar1(phi, mean, start, bias, bias_decay)
    rng = sim.rng("noise")
    first = rng.standard_normal() if start == "steady" else _first_value(start) - mean
    sim.feed("x", _shifted(_autoregression(rng, phi, first), mean, bias, bias_decay))


def ma1(
    sim: Sim,
    phi: float = -0.9,
    mean: float = 0.0,
    start: Start = "empty",
    bias: float = 0.0,
    bias_decay: float = 0.99,
) -> None:
    """A first-order moving average: a standard normal shock plus `phi` times the one before."""
    check_ma1(phi, mean, start, bias, bias_decay)
    rng = sim.rng("noise")

    def deviations() -> Iterator[Floats]:
        last = rng.standard_normal() if start == "steady" else _first_value(start)
        for size in _block_sizes():
            shocks = np.concatenate([[last], rng.standard_normal(size)])
            last = shocks[-1]
            yield shocks[1:] + phi * shocks[:-1]

    sim.feed("x", _shifted(deviations(), mean, bias, bias_decay))


def step(
    sim: Sim, mean: float = 0.0, start: Start = "empty", bias: float = 0.0, bias_decay: float = 0.99
) -> None:
    """Independent steps of +1 or −1."""
    check_step(mean, start, bias, bias_decay)
    rng = sim.rng("noise")
    first = [] if isinstance(start, str) else [np.array([start - mean])]
    steps = (2.0 * (rng.random(size) < 0.5) - 1.0 for size in _block_sizes())
    sim.feed("x", _shifted(itertools.chain(first, steps), mean, bias, bias_decay))


def stock_ramp(
    sim: Sim,
    target: float = 100.0,
    growth: float = 0.02,
    noise: float = 5.0,
    start: Start = "empty",
) -> None:
    """A stock level that grows along a logistic curve to its target, with normal noise."""
    check_stock_ramp(target, growth, noise, start)
    rng = sim.rng("noise")
    # A logistic curve never leaves 0, so an empty store begins with a little.
    first = target if start == "steady" else target / 20 if start == "empty" else float(start)

    def levels() -> Iterator[Floats]:
        day = 0
        for size in _block_sizes():
            remaining = np.exp(-np.minimum(growth * np.arange(day, day + size), 700))
            yield target / (1 + (target / first - 1) * remaining) + rng.normal(0, noise, size)
            day += size

    sim.feed("stock", levels())


def _first_value(start: Start) -> float:
    return 0.0 if start == "empty" else float(start)


def _block_sizes() -> Iterator[int]:
    """Small blocks first, since studies make many short runs."""
    return itertools.chain([256, 768, 3072, 4096, 8192], itertools.repeat(16_384))


def _autoregression(rng: np.random.Generator, phi: float, first: float) -> Iterator[Floats]:
    last = None
    for size in _block_sizes():
        values = rng.normal(0, math.sqrt(1 - phi**2), size)
        values[0] = first if last is None else values[0] + phi * last
        # The recursion by doubling: after each pass, a value holds twice as many past shocks.
        lag, factor = 1, phi
        while lag < size and abs(factor) > 1e-18:
            values[lag:] += factor * values[:-lag]
            lag, factor = 2 * lag, factor * factor
        last = values[-1]
        yield values


def _shifted(blocks: Iterator[Floats], mean: float, bias: float, decay: float) -> Iterator[Floats]:
    for block in blocks:
        if abs(bias) > 1e-300:
            block = block + bias * float(decay) ** np.arange(len(block))
            bias *= decay ** len(block)
        yield block + mean


def check_step(mean: float, start: Start, bias: float, bias_decay: float) -> None:
    check_numbers(mean=mean, bias=bias)
    check_start(start)
    decays = is_number(bias_decay) and 0 <= bias_decay < 1
    require(decays, "bias_decay", bias_decay, "at least 0 and below 1")


def check_ar1(phi: float, mean: float, start: Start, bias: float, bias_decay: float) -> None:
    require(is_number(phi) and abs(phi) < 1, "phi", phi, "above -1 and below 1")
    check_step(mean, start, bias, bias_decay)


def check_ma1(phi: float, mean: float, start: Start, bias: float, bias_decay: float) -> None:
    check_numbers(phi=phi)
    check_step(mean, start, bias, bias_decay)


def check_stock_ramp(target: float, growth: float, noise: float, start: Start) -> None:
    check_positive(target=target, growth=growth, noise=noise)
    check_start(start)
    if not isinstance(start, str):
        check_positive(start=start)


def ar1_answers(phi: float, mean: float, **transient: object) -> dict[str, Answers]:
    return {"x": _normal(mean, 1.0, (1 + phi) / (1 - phi))}


def ma1_answers(phi: float, mean: float, **transient: object) -> dict[str, Answers]:
    return {"x": _normal(mean, 1 + phi**2, (1 + phi) ** 2)}


def step_answers(mean: float, **transient: object) -> dict[str, Answers]:
    return {"x": Answers(mean, 1.0, lambda p: mean + (1 if p > 0.5 else -1), 1.0)}


def stock_ramp_answers(target: float, noise: float, **transient: object) -> dict[str, Answers]:
    return {"stock": _normal(target, noise**2, noise**2)}


def _normal(mean: float, variance: float, variance_parameter: float) -> Answers:
    def quantile(probability: float) -> float:
        from statistics import NormalDist

        return NormalDist(mean, math.sqrt(variance)).inv_cdf(probability)

    return Answers(mean, variance, quantile, variance_parameter)
