"""The kind `estimators`: bias, error, coverage and half-width on runs of a fixed length."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from steadysim._core.settings import count, fraction
from steadysim._core.targets import Target, check_method_name, make_method
from steadysim._coverage.grid import choices, combinations
from steadysim._coverage.truth import true_value
from steadysim._errors import InputError
from steadysim._experiments.conduct import conduct
from steadysim._experiments.design import Case, Point
from steadysim._experiments.outcome import Experiment, Presentation
from steadysim._experiments.series import Block
from steadysim._experiments.table import Row
from steadysim.analyzers._parameter.kernels import ESTIMATORS
from steadysim.analyzers._protocol import DEFAULT_CONFIDENCE, Method
from steadysim.analyzers._registry import BUILT_IN
from steadysim.models._source import Floats

if TYPE_CHECKING:
    from steadysim._report.canvas import Section

# Each series' value, low and high along a new first axis, with NaN for what is not given.
Intervals = Callable[[Block, float], Floats]

_DEFAULT_BATCHES = 16


def study_estimators(cases: Sequence[Case]) -> Experiment:
    figures = ("mean", "bias", "rmse", "coverage", "mean_half_width", "no_interval", "runs")
    meaning = (
        "mean, bias and rmse are of the estimates. Coverage is the share of all runs whose "
        "interval held the true value, and no_interval the share of series that gave none."
    )
    presentation = Presentation("The bias and error of estimators", figures, meaning, _sections)
    return conduct(cases, _cells, presentation)


def _sections(rows: Sequence[Row]) -> Sequence["Section"]:
    from steadysim._experiments.estimator_panels import sections

    return sections(rows)


@dataclass(frozen=True)
class _Estimator:
    intervals: Intervals
    confidence: float
    truth: float

    def measure(self, block: Block) -> Floats:
        """Each run's value, low and high, and the share of its copies without an interval."""
        from scipy.special import stdtrit

        copies = block.values.shape[1]
        with np.errstate(over="ignore", invalid="ignore"):
            values, low, high = self.intervals(block, self.confidence)
            lacking = 1 - np.isfinite(high - low).mean(axis=1)
            if copies == 1:
                return np.column_stack([values, low, high, lacking])
            quantile = stdtrit(copies - 1, (1 + self.confidence) / 2)
            mean, half = values.mean(axis=1), quantile * values.std(axis=1, ddof=1) / copies**0.5
            return np.column_stack([mean, mean - half, mean + half, lacking])

    def example(self, block: Block) -> None:
        return None

    def rows(self, settings: Mapping[str, Any], found: Floats, example: None) -> list[Row]:
        values, low, high, lacking = found.reshape(-1, 4).T
        errors = values[np.isfinite(values)] - self.truth
        bias, size = _mean(errors), math.sqrt(len(errors))
        figures = {
            "truth": self.truth,
            "runs": len(values),
            "mean": _mean(values),
            "bias": bias,
            "standard_error": _norm(errors - bias) / size**2 if bias is not None else None,
            "rmse": _norm(errors) / size if size else None,
            "coverage": _mean((low <= self.truth) & (self.truth <= high)),
            "mean_half_width": _mean(high / 2 - low / 2),
            "no_interval": _mean(lacking),
        }
        return [Row(settings, figures)]


def _mean(values: np.ndarray) -> float | None:
    given = values[np.isfinite(values)]
    return float(given.mean()) if len(given) else None


def _norm(values: Floats) -> float:
    return float(np.hypot.reduce(np.abs(values)))


def _cells(case: Case, point: Point) -> Iterator[tuple[Mapping[str, Any], _Estimator]]:
    target = point.target or Target("x", "x")
    name = point.target.name if point.target else None
    truth = true_value(case.get("truth"), point.model, point.params, name)
    defaults = {"method": "auto", "batches": None, "confidence": DEFAULT_CONFIDENCE}
    axes = {key: choices(key, case.get(key, default)) for key, default in defaults.items()}
    for options in combinations(axes):
        method, confidence = options["method"], fraction("confidence", options["confidence"])
        intervals, batches = _intervals(method, target, options["batches"], point.length)
        settings = {"batches": batches, "method": method, "confidence": confidence}
        yield settings, _Estimator(intervals, confidence, truth)


def _intervals(method: str, target: Target, batches: Any, length: int) -> tuple[Intervals, Any]:
    """Also gives the number of batches, which is None for a method that takes none."""
    check_method_name(method)
    make: Callable[[], Method[Any]] = partial(make_method, method, target, independent=False)
    make()
    batches = None if batches is None else count("batches", batches)
    formula = ESTIMATORS.get(method) if target.statistic == "variance-parameter" else None
    if formula and not formula.fewest_values:
        batches = count("batches", batches or _DEFAULT_BATCHES, least=formula.fewest_batches)
        if length < formula.fewest_per_batch * batches:
            raise InputError(f"{length:,} observations are too few for {batches:,} batches.")
        return partial(_by_formula, method, batches), batches
    entry = BUILT_IN[target.statistic].get(method)
    if batches and entry and "batches" in inspect.signature(entry.load()).parameters:
        make = partial(entry.load(), batches=batches)
        make()
        return partial(_by_method, make), batches
    return partial(_by_method, make), None


def _by_method(make: Callable[[], Method[Any]], block: Block, confidence: float) -> Floats:
    found = np.empty((*block.values.shape[:2], 3))
    for place in np.ndindex(found.shape[:2]):
        method, weights = make(), None if block.weights is None else block.weights[place].copy()
        if weights is not None and not method.takes_weights:
            raise _not_for_levels()
        # A copy, since a plug-in may change what it is given, and other cells come after it.
        method.update(block.values[place].copy(), weights)
        interval = method.interval(confidence)
        found[place] = np.array([interval.value, interval.low, interval.high], float)
    return np.moveaxis(found, -1, 0)


def _by_formula(name: str, batches: int, block: Block, confidence: float) -> Floats:
    """All series at once, with the chi-square interval of a variance parameter."""
    from scipy.special import chdtri

    if block.weights is not None:
        raise _not_for_levels()
    values, freedom = ESTIMATORS[name].kernel(block.values, batches)
    low, high = (freedom / chdtri(freedom, (1 + side * confidence) / 2) for side in (-1, 1))
    return np.array([values, values * np.minimum(low, 1), values * high])


def _not_for_levels() -> InputError:
    return InputError("The output is a time-weighted level, and a method takes no weights.")
