"""`steadysim.run`."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any

from steadysim._core.loop import execute
from steadysim._core.settings import DEFAULT_PRECISION, Settings, choose_seed, optional_count
from steadysim._core.targets import MethodChoice
from steadysim._core.team import LocalTeam
from steadysim._errors import InputError
from steadysim._model import Model, ModelChoice, takes_seed
from steadysim._progress import run_display
from steadysim._result import Result
from steadysim.analyzers._protocol import DEFAULT_CONFIDENCE


def run(
    model: ModelChoice,
    *,
    params: Mapping[str, Any] | None = None,
    estimate: str | Iterable[str] | None = None,
    precision: float | str | None = DEFAULT_PRECISION,
    abs_precision: float | None = None,
    confidence: float | str = DEFAULT_CONFIDENCE,
    method: MethodChoice = "auto",
    warmup: str | int = "auto",
    seed: int | None = None,
    min_observations: int | None = None,
    max_observations: int | None = None,
    max_seconds: float | None = None,
    backend: str = "auto",
    engines: int = 1,
    workers: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> Result:
    """Run a steady-state model until every target has the precision asked for.

    Args:
        model: A function of `sim`, a built-in's name, or `"file.py:function"`.
        params: Keyword arguments for the model.
        estimate: Targets such as `"wait"`, `"wait:variance"` or `"wait:p95"`. By default a
            built-in's main output, or the mean of each output of your own model.
        precision: The longest side of the interval, as a share of the estimate. None runs to
            `max_observations` or `max_seconds`.
        abs_precision: The same in the output's units. If both are given, either is enough.
        confidence: How often the interval should hold the true value.
        method: A method's name, or a class or function that makes an analyzer.
        warmup: `"auto"`, `"mser"`, `"schruben"`, or the number of observations to discard.
        seed: Repeats a run. By default one is drawn, and reported in the result.
        min_observations: Never stop sooner. Raise it if the model has rare episodes.
        max_observations: Stop when the busiest output has this many.
        max_seconds: Stop after this long.
        backend: `"simpy"`, `"compiled"`, or `"auto"` for a compiled twin where there is one.
        engines: Independent copies of the model, pooled into one interval.
        workers: Processes for the engines; by default one for each core.
        cluster: A Dask client or scheduler address to run the engines on.
        progress: Whether to show progress on standard error; by default on a terminal.

    Raises:
        ValueError: For bad options or observations. The model's own exceptions pass through.
    """
    settings = Settings.checked(
        estimate=estimate,
        precision=precision,
        abs_precision=abs_precision,
        confidence=confidence,
        method=method,
        warmup=warmup,
        min_observations=min_observations,
        max_observations=max_observations,
        max_seconds=max_seconds,
        engines=engines,
    )
    seed, workers = choose_seed(seed), optional_count("workers", workers)
    found = Model.find(model)
    if takes_seed(found.function):
        raise InputError(
            "This function takes a seed, so it is one replication: use `replicate`. `run` takes a "
            "function of `sim`."
        )
    plan = found.plan(params, backend, settings)
    with ExitStack() as stack:
        watcher = stack.enter_context(run_display(progress))
        if cluster is None and (settings.engines == 1 or workers == 1):
            return execute(plan, seed, make_team=LocalTeam, watcher=watcher)
        from steadysim._parallel import remote_teams

        make_team = stack.enter_context(remote_teams(settings.engines, workers, cluster))
        return execute(plan, seed, make_team=make_team, watcher=watcher)
