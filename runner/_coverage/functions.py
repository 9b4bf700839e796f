"""`steadysim.coverage`."""

import inspect
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any, TypeAlias, TypeVar

from steadysim._core.settings import DEFAULT_PRECISION, choose_seed, optional_count
from steadysim._core.targets import MethodChoice
from steadysim._coverage.grid import options_of, setups_of
from steadysim._coverage.rule import DEFAULT_HALF_WIDTH, DEFAULT_MAX_RUNS, DEFAULT_MIN_MISSES
from steadysim._coverage.schedule import Schedule, until_interrupted
from steadysim._coverage.store import Store
from steadysim._coverage.study import Study
from steadysim._coverage.tally import Tally
from steadysim._coverage.truth import Truth
from steadysim._coverage.wording import ending
from steadysim._errors import InputError, unknown
from steadysim._model import Model, ModelChoice
from steadysim._parallel import open_pool
from steadysim._progress import live_text
from steadysim.analyzers._protocol import DEFAULT_CONFIDENCE

_T = TypeVar("_T")
Grid: TypeAlias = _T | Sequence[_T]


def coverage(
    model: ModelChoice,
    *,
    truth: Truth = None,
    runs: int | None = None,
    params: Mapping[str, Any] | None = None,
    estimate: Grid[str] | None = None,
    precision: Grid[float | str | None] = DEFAULT_PRECISION,
    abs_precision: Grid[float | None] = None,
    confidence: Grid[float | str] = DEFAULT_CONFIDENCE,
    method: Grid[MethodChoice] = "auto",
    warmup: Grid[str | int] = "auto",
    seed: int | None = None,
    min_observations: int | None = None,
    max_observations: Grid[int | None] = None,
    max_seconds: None = None,
    backend: str = "auto",
    engines: Grid[int] = 1,
    replications: bool | None = None,
    half_width: float | str = DEFAULT_HALF_WIDTH,
    min_misses: int = DEFAULT_MIN_MISSES,
    max_runs: int = DEFAULT_MAX_RUNS,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> Study:
    """Repeat a run on independent streams, and count how often its interval holds the truth.

    The options of `run` mean the same here, and a list of values makes a grid of cells.
    `max_seconds` is refused, since the clock would make a study impossible to repeat.

    Args:
        truth: A number, a mapping by target, or a function of the parameters that gives either.
            By default a built-in's exact answer.
        runs: A fixed number of runs for each cell, in place of the next three.
        half_width: Go on until the 95% interval for the coverage is this narrow,
        min_misses: and this many intervals have missed,
        max_runs: or until a cell has had this many runs.
        replications: True studies `replicate` on a `function(seed)`. By default that is so if
            the function's first argument is a seed.
        store: A file that keeps finished runs, so that the same call resumes the study.
        workers: Processes; by default one for each core. The result does not depend on it.

    Raises:
        ValueError: For bad options or a store that does not fit, before any run starts.
    """
    case = dict(locals())
    shared = {name: case.pop(name) for name in _SHARED}
    return run_study([case], **shared)


def run_study(
    cases: Sequence[Mapping[str, Any]],
    *,
    seed: int | None = None,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> Study:
    """One study of several cases. Each holds "model" and any other arguments of `coverage`."""
    started = time.monotonic()
    if not cases:
        raise InputError("A study needs at least one model.")
    studied = [(case, Model.find(case["model"])) for case in map(_completed, cases)]
    setups = [setup for case, model in studied for setup in setups_of(case, model)]
    options = [options_of(case, model) for case, model in studied]
    seed = None if seed is None else choose_seed(seed)
    workers = optional_count("workers", workers)
    with ExitStack() as stack:
        kept = None
        if store is not None:
            identities = [setup.identity() for setup in setups]
            kept = stack.enter_context(closing(Store(store, identities, seed)))
        seed = choose_seed(kept.seed if kept and seed is None else seed)
        tallies = [Tally(setup, seed) for setup in setups]
        if kept:
            for index, target in kept.targets.items():
                tallies[index].estimate = target
            for index, runs in kept.blocks:
                tallies[index].add(runs)
        if not all(tally.counts.stopped for tally in tallies):
            with (
                until_interrupted() as interrupt,
                live_text(progress) as show,
                open_pool(workers, cluster) as pool,
            ):
                Schedule(tallies, seed, pool, kept, show).finish(interrupt)
    cells = [tally.cell() for tally in tallies]
    return Study(
        "ok" if all(tally.counts.stopped for tally in tallies) else "interrupted",
        ending(cells, stored=kept is not None),
        seed,
        cells,
        options[0] if len(options) == 1 else {"cases": options},
        kept.seconds if kept else time.monotonic() - started,
    )


_SHARED = ("seed", "store", "workers", "cluster", "progress")
_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(coverage).parameters.items()
    if name not in _SHARED
}


def _completed(case: Mapping[str, Any]) -> dict[str, Any]:
    for name in case:
        if name not in _DEFAULTS:
            raise unknown("option", name, _DEFAULTS)
    if "model" not in case:
        raise InputError("Each case of a study needs a model.")
    return _DEFAULTS | dict(case)
