"""The public `variance_parameter` function."""

import math
from dataclasses import dataclass
from typing import Any

from steadysim.analyzers._batches import Batches
from steadysim.analyzers._input import (
    FINE_CAPACITY,
    as_series,
    is_stream,
    read_stream,
    whole_number,
)
from steadysim.analyzers._parameter.kernels import ESTIMATORS, LP_TABLE, lp_name
from steadysim.analyzers._protocol import AnalysisError
from steadysim.analyzers._series import UNREPRESENTABLE, representable


@dataclass(frozen=True)
class VarianceParameter:
    """An estimate of σ² = lim n·Var(mean): about σ²·χ²(ν)/ν, with ν its degrees of freedom."""

    value: float
    degrees_of_freedom: float
    method: str
    observations: int


def variance_parameter(
    data: Any, method: str, *, batches: int = 16, p: float | None = None, k: int | None = None
) -> VarianceParameter:
    """Estimate σ² = lim n·Var(mean): exactly from an array, online from an iterator of chunks.

    `method` is `batch-means`, `lp` (with `p`, and `k` = 0 or 1), `area`, `cramer-von-mises`,
    `sup`, `maximum`, `autoregressive` or `spectral`. The last two do not use `batches`.
    A series that is too short or constant raises a ValueError that says so.
    """
    name = _full_name(method, p, k)
    estimator = ESTIMATORS[name]
    batches = whole_number("batches", batches, estimator.fewest_batches)
    if is_stream(data):
        series = read_stream(data, max(FINE_CAPACITY, 64 * batches))
    else:
        series = Batches.of(as_series(data))
    deviation, freedom = estimator.deviation(series, batches)
    value = representable(deviation * deviation)
    if value is None:
        raise AnalysisError(UNREPRESENTABLE)
    return VarianceParameter(value, freedom, name, series.observations)


def _full_name(method: str, p: float | None, k: int | None) -> str:
    if method == "lp":
        powers = list(dict.fromkeys(power for power, _ in LP_TABLE))
        if p is None or p not in powers:
            known = ", ".join(map(str, powers))
            raise AnalysisError(f"the method 'lp' needs p, one of {known}; it got {p!r}")
        if k not in (None, 0, 1):
            raise AnalysisError(f"k must be 0 or 1, not {k!r}")
        return lp_name(p, 0 if k is None or p == math.inf else k)
    if not isinstance(method, str) or method not in ESTIMATORS:
        known = ", ".join(["lp", *(name for name in ESTIMATORS if not name.startswith("lp-"))])
        raise AnalysisError(f"there is no method {method!r}: choose one of {known}")
    if p is not None or k is not None:
        raise AnalysisError(f"p and k belong to the method 'lp', not to {method!r}")
    return method
