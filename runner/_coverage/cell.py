"""The figures of one point of a study's grid."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from steadysim._core.settings import count
from steadysim._core.targets import method_name
from steadysim._coverage.fingerprint import plain
from steadysim._coverage.grid import Setup
from steadysim._coverage.rule import wilson
from steadysim._coverage.runs import DETAIL, STATUSES, Runs, hits, length
from steadysim._coverage.tasks import run_seed
from steadysim.models._source import Floats


@dataclass(frozen=True)
class Cell:
    """One setting and how its runs fared. Every run counts; what cannot be given is None."""

    model: str
    params: Mapping[str, Any]
    estimate: str | None
    method: str
    warmup: str | int
    precision: float | None
    abs_precision: float | None
    confidence: float
    engines: int
    min_observations: int | None
    max_observations: int | None
    truth: float
    runs: int
    misses: int
    # Intervals that lie above the truth, and below it. The other misses had no interval.
    misses_above: int
    misses_below: int
    unfinished: int
    coverage: float | None
    low: float | None
    high: float | None
    coverage_without_short_runs: float | None
    bias: float | None
    rmse: float | None
    mean_half_width: float | None
    mean_observations: float | None
    sd_observations: float | None
    mean_discarded: float | None
    details: Mapping[str, float]
    # How many runs ended with each status.
    statuses: Mapping[str, int]
    # "precision", "runs", "max_runs", "unfinished" or "interrupted".
    stopped: str
    # The percentiles 0 to 100 of the run lengths.
    _lengths: tuple[float, ...] = field(repr=False)
    _seeds: tuple[int, int] = field(repr=False)
    # Whether its runs are `replicate`'s, whose lengths count replications.
    _independent: bool = field(repr=False)

    def seed_of(self, run: int) -> int:
        """The seed with which `run` or `replicate` repeats a run. They count from 0."""
        return run_seed(*self._seeds, count("run", run, least=0))

    def to_dict(self) -> dict[str, Any]:
        names = [one.name for one in fields(self) if not one.name.startswith("_")]
        return plain({name: getattr(self, name) for name in names})


def summarize(setup: Setup, estimate: str | None, runs: Runs, stopped: str, seed: int) -> Cell:
    settings, truth, total = setup.plan.settings, setup.truth, length(runs)
    held, lengths, errors = hits(runs, truth), runs["observations"], runs["value"] - truth
    half_widths = (runs["high"] - runs["low"]) / 2
    low, high = map(float, wilson(int(held.sum()), total)) if total else (None, None)
    mean, sd = _mean(lengths), float(lengths.std(ddof=1)) if total > 1 else None
    statuses = {name: int(np.sum(runs["status"] == code)) for code, name in enumerate(STATUSES)}
    details = {
        name.removeprefix(DETAIL): average
        for name, column in runs.items()
        if name.startswith(DETAIL) and (average := _mean(column)) is not None
    }
    return Cell(
        model=os.path.basename(setup.model.name),
        params=plain(setup.params),
        estimate=estimate,
        method=method_name(settings.method),
        warmup=settings.warmup,
        precision=settings.precision,
        abs_precision=settings.abs_precision,
        confidence=settings.confidence,
        engines=settings.engines,
        min_observations=settings.min_observations,
        max_observations=settings.max_observations,
        truth=truth,
        runs=total,
        misses=int(np.sum(~held)),
        misses_above=int(np.sum((runs["low"] > truth) & ~np.isnan(half_widths))),
        misses_below=int(np.sum((runs["high"] < truth) & ~np.isnan(half_widths))),
        unfinished=total - statuses["ok"],
        coverage=_mean(held),
        low=low,
        high=high,
        coverage_without_short_runs=_mean(held[lengths >= (mean or 0) - (sd or 0)]),
        bias=_mean(errors),
        rmse=_root_mean_square(errors),
        mean_half_width=_mean(half_widths),
        mean_observations=mean,
        sd_observations=sd,
        mean_discarded=_mean(runs["discarded"]),
        details=details,
        statuses={name: number for name, number in statuses.items() if number},
        stopped=stopped,
        _lengths=tuple(np.percentile(lengths, range(101)).tolist()) if total else (),
        _seeds=(seed, setup.stream),
        _independent=setup.plan.independent,
    )


def _mean(values: np.ndarray) -> float | None:
    """Over the runs that gave a value."""
    given = values[np.isfinite(values)]
    return float(given.mean()) if len(given) else None


def _root_mean_square(values: Floats) -> float | None:
    given = values[np.isfinite(values)]
    return float(np.hypot.reduce(np.abs(given))) / math.sqrt(len(given)) if len(given) else None
