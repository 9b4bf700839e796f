"""How fast each built-in analyzer takes observations: python benchmarks/analyzers.py"""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from steadysim.analyzers._protocol import Floats
from steadysim.analyzers._registry import BUILT_IN

CHUNK = 32_768
CHUNKS = 32
# Passes over the chunks before timing, so that what is timed is a long run.
LEAD_IN = 8
REPEATS = 9


class Speed(NamedTuple):
    name: str
    per_second: float
    times_sum: float
    look_seconds: float


def analyzers() -> Iterator[tuple[str, Any]]:
    for statistic, entries in BUILT_IN.items():
        arguments = (0.95,) if statistic == "quantile" else ()
        for name, entry in entries.items():
            yield f"{statistic} {name}", entry.load()(*arguments)


def best_seconds(consume: Callable[[Any], object], items: list[Any]) -> float:
    """The CPU time for one item, in the fastest of several passes."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        for item in items:
            consume(item)
        times.append(time.process_time() - start)
    return min(times) / len(items)


def measure() -> Iterator[Speed]:
    rng = np.random.default_rng(1)
    chunks: list[Floats] = [rng.standard_exponential(CHUNK) for _ in range(CHUNKS)]
    for name, analyzer in analyzers():
        for chunk in chunks * LEAD_IN:
            analyzer.update(chunk)
        seconds = best_seconds(analyzer.update, chunks)
        ratio = seconds / best_seconds(np.sum, chunks)
        yield Speed(name, CHUNK / seconds, ratio, best_seconds(analyzer.interval, [0.95]))


def main() -> None:
    print(f"{'analyzer':<36} {'million/s':>10} {'× numpy.sum':>12} {'ms a look':>10}")
    for name, per_second, times_sum, look in measure():
        print(f"{name:<36} {per_second / 1e6:>10.0f} {times_sum:>12.1f} {look * 1e3:>10.2f}")


if __name__ == "__main__":
    main()
