"""Getting the series to test from a model, a file or a finished analysis."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from typing import Any

from steadysim._analyzing import analyze
from steadysim._bias_check.outcome import BiasCheck, TestedSeries
from steadysim._core.engine import Engine
from steadysim._core.loop import BAD_INPUT
from steadysim._core.plan import Plan
from steadysim._core.settings import Settings, choose_seed, count
from steadysim._errors import InputError
from steadysim._model import Model, ModelChoice
from steadysim._progress import live_text
from steadysim._result import Estimate, Result
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._bias import check_direction

_REFRESH_SECONDS = 0.25


def kept_data_tests(result: Result) -> list[TestedSeries]:
    """Two-sided tests for warm-up that an analysis left in."""
    return [
        TestedSeries.of(name, one._evidence.trace, one.discarded, "both")
        for name, one in _by_output(result).items()
        if not one._evidence.independent
    ]


def check_file(
    data: Any, *, direction: str = "negative", batch_size: int = 1, warmup: int = 0, **options: Any
) -> BiasCheck:
    """Test each column from observation `warmup` on. `options` are for its analysis."""
    asked = _checked(direction, batch_size, warmup)
    result = analyze(data, warmup=warmup or "auto", **options)
    series = [
        TestedSeries.of(name, one._evidence.trace, warmup, direction, batch_size)
        for name, one in _by_output(result).items()
    ]
    return BiasCheck(series, asked, result=result)


def check_model(
    model: ModelChoice,
    *,
    params: Mapping[str, Any] | None = None,
    estimate: Iterable[str] | None = None,
    observations: int = 10_000,
    replications: int = 1,
    direction: str = "negative",
    batch_size: int = 1,
    warmup: int = 0,
    seed: int | None = None,
    backend: str = "auto",
    progress: bool | None = None,
) -> BiasCheck:
    """Test each output's average over some runs, in which the busiest output has `observations`."""
    asked = _checked(direction, batch_size, warmup) | {
        "observations": count("observations", observations),
        "replications": count("replications", replications),
    }
    if warmup >= observations:
        raise InputError(f"warmup must be less than the {observations:,} observations of a run.")
    settings = Settings.checked(estimate=estimate, warmup=0, max_observations=observations)
    seed, plan = choose_seed(seed), Model.find(model).plan(params, backend, settings)
    with live_text(progress) as show:
        try:
            traces = _averaged_runs(plan, seed, observations, replications, show)
        except Exception as error:
            if not isinstance(error, BAD_INPUT):
                error.add_note(f"steadysim: repeat this run with --seed {seed}.")
            raise
    series = [
        TestedSeries.of(name, trace, warmup, direction, batch_size, replications)
        for name, trace in traces.items()
    ]
    return BiasCheck(series, {**plan.origin, "estimate": list(traces), **asked}, seed)


def _checked(direction: str, batch_size: int, warmup: int) -> dict[str, Any]:
    check_direction(direction)
    return {
        "direction": direction,
        "batch_size": count("batch_size", batch_size),
        "warmup": count("warmup", warmup, least=0),
    }


def _by_output(result: Result) -> dict[str, Estimate]:
    return {one._evidence.target.output: one for one in result.estimates.values()}


def _averaged_runs(
    plan: Plan, seed: int, observations: int, replications: int, show: Callable[[str], None] | None
) -> dict[str, Batches]:
    totals: dict[str, Batches] = {}
    shown = time.monotonic()

    def refresh() -> bool:
        nonlocal shown
        if show and time.monotonic() > shown + _REFRESH_SECONDS:
            show(f"Run {index + 1:,} of {replications:,}. Ctrl-C stops it.")
            shown = time.monotonic()
        return False

    for index in range(replications):
        with closing(Engine(plan, seed, index)) as engine:
            engine.advance(observations, refresh)
            readings = engine.look(last=True).readings
        traces = {target.output: reading.trace for target, reading in readings.items()}
        if index:
            traces = {name: _added(totals[name], traces[name]) for name in traces if name in totals}
        totals = traces
    if not totals:
        raise InputError("No output is declared in every run, so there is nothing to test.")
    return totals


def _added(total: Batches, run: Batches) -> Batches:
    """Their average, batch by batch, over the length of the shorter."""
    # A store's batch sizes are powers of two, so the larger is a multiple of the smaller.
    size = max(total.size, run.size)
    total, run = total.merge(size // total.size), run.merge(size // run.size)
    total, run = total[: len(run)], run[: len(total)]
    weights = total.weights + run.weights
    means = total.means + (run.means - total.means) * (run.weights / weights)
    return Batches(size, total.counts, weights, means)
