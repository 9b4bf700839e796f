"""`steadysim.replicate`."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from steadysim._core.loop import execute
from steadysim._core.plan import Plan
from steadysim._core.settings import DEFAULT_PRECISION, Settings, choose_seed, optional_count
from steadysim._core.targets import MethodChoice
from steadysim._errors import InputError
from steadysim._loading import load_function, names_a_file
from steadysim._model import ModelChoice, as_json, check_params, first_parameter
from steadysim._parallel import open_pool
from steadysim._progress import run_display
from steadysim._replication.batches import Batch, LocalSupply, PooledSupply, Replicator, Supply
from steadysim._replication.seeds import Seeds
from steadysim._replication.source import PATIENCE, ReplicationSource
from steadysim._replication.summary import completed
from steadysim._result import Result
from steadysim.analyzers._protocol import DEFAULT_CONFIDENCE


def replicate(
    function: ModelChoice,
    *,
    params: Mapping[str, Any] | None = None,
    estimate: str | Iterable[str] | None = None,
    precision: float | str | None = DEFAULT_PRECISION,
    abs_precision: float | None = None,
    confidence: float | str = DEFAULT_CONFIDENCE,
    method: MethodChoice = "auto",
    seed: int | None = None,
    min_observations: int | None = None,
    max_observations: int | None = None,
    max_seconds: float | None = None,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> Result:
    """Repeat a terminating model with fresh seeds until every metric has the precision asked for.

    Args:
        function: `function(seed, **params)`, or `"file.py:function"`. It returns a number, a
            mapping, a Series or a one-row DataFrame. The global generators are seeded for it.
        params: Keyword arguments for the function.
        estimate: Targets such as `"wait"` or `"wait:p95"`. By default the mean of each number
            that varies and is not an id. A bare number is called `"x"`.
        precision: The longest side of the interval, as a share of the estimate. None runs to
            `max_observations` or `max_seconds`.
        abs_precision: The same in the metric's units. If both are given, either is enough.
        confidence: How often the interval should hold the true value.
        method: A method's name, or a class or function that makes an analyzer.
        seed: Repeats a run. By default one is drawn, and reported in the result.
        min_observations: Never stop with fewer replications. Raise it for rare outcomes.
        max_observations: Stop after this many replications.
        max_seconds: Stop after this long.
        workers: Processes; by default one for each core. The result does not depend on it.
        cluster: A Dask client or scheduler address to run the replications on.
        progress: Whether to show progress on standard error; by default on a terminal.

    Returns:
        The estimates, with a row for each replication in `result.replications`.

    Raises:
        ValueError: For bad options or results. The function's own exceptions pass through.
    """
    settings = Settings.checked(
        estimate=estimate,
        precision=precision,
        abs_precision=abs_precision,
        confidence=confidence,
        method=method,
        min_observations=min_observations,
        max_observations=max_observations,
        max_seconds=max_seconds,
    )
    seed, workers = choose_seed(seed), optional_count("workers", workers)
    found = _find(function)
    plan = replication_plan(found, params, settings)
    if found is not function:
        plan = replace(plan, origin={**plan.origin, "model": str(function)})
    params = dict(params or {})
    sources: list[ReplicationSource] = []
    batches: list[Batch] = []

    with run_display(progress) as watcher, open_pool(workers, cluster) as pool:

        def open_source(
            seed: int, engine: int, select: Collection[str] | None
        ) -> ReplicationSource:
            replicator, seeds = Replicator(found, params), Seeds(seed, engine)
            supply: Supply
            if cluster is None and pool.size == 1:
                supply = LocalSupply(replicator, seeds)
            else:
                supply = PooledSupply(replicator, seeds, pool, settings.max_observations)
            sources.append(ReplicationSource(supply, select, settings, params, batches))
            return sources[0]

        result = execute(replace(plan, open=open_source), seed, watcher=watcher)
    return completed(result, sources[0], batches)


def replication_plan(
    function: Callable[..., Any], params: Mapping[str, Any] | None, settings: Settings
) -> Plan:
    """A plan that replicates `function` in the process that executes it, and keeps no table."""
    if first_parameter(function) == "sim":
        raise InputError(
            "This function takes `sim`, so it is a steady-state model: use `run`. "
            "`replicate` takes a function of a seed."
        )
    params = check_params(function, params, first="seed")
    if not settings.has_precision and not settings.has_budget:
        raise InputError(
            "Nothing would end these replications. Set precision, abs_precision, "
            "max_observations or max_seconds."
        )
    if settings.engines > 1 or settings.warmup not in ("auto", 0):
        raise InputError("Replications are independent, so they take no engines and no warmup.")
    settings = replace(settings, warmup=0)
    name = getattr(function, "__name__", type(function).__name__)
    return Plan(
        partial(_open_here, function, params, settings),
        settings,
        {"model": name, "params": as_json(params)},
        independent=True,
        unit="replications",
        patience=PATIENCE,
    )


def _find(function: ModelChoice) -> Callable[..., Any]:
    if callable(function):
        return function
    if isinstance(function, str | os.PathLike) and names_a_file(os.fspath(function)):
        return load_function(os.fspath(function))
    advice = (
        "For a built-in model, use `run`."
        if isinstance(function, str)
        else "Pass the function itself, without calling it."
    )
    raise InputError(
        f"`replicate` takes a function of a seed or 'file.py:function', not {function!r}. {advice}"
    )


def _open_here(
    function: Callable[..., Any],
    params: Mapping[str, Any],
    settings: Settings,
    seed: int,
    engine: int,
    select: Collection[str] | None,
) -> ReplicationSource:
    supply = LocalSupply(Replicator(function, params), Seeds(seed, engine))
    return ReplicationSource(supply, select, settings, params)
