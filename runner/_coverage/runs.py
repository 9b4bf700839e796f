"""What is kept of each run: one row of a table of numbers."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from steadysim._result import Estimate
from steadysim.models._source import Floats

# Columns by name, with NaN for what a run could not give.
Runs = Mapping[str, Floats]

# A run's status is stored as its index here.
STATUSES = ("ok", "budget", "exhausted", "no_steady_state", "stalled")
DETAIL = "details."

_FIGURES = ("value", "low", "high", "observations", "discarded")
_COLUMNS = ("status", *_FIGURES)


def row_of(status: str, estimate: Estimate | None) -> dict[str, float | None]:
    row: dict[str, float | None] = {"status": STATUSES.index(status)}
    if estimate is None:
        return row | {"observations": 0, "discarded": 0}
    row |= {name: getattr(estimate, name) for name in _FIGURES}
    return row | {DETAIL + name: value for name, value in estimate.details.items()}


def tabulate(rows: Sequence[Mapping[str, float | None]]) -> Runs:
    return {name: np.array([row.get(name) for row in rows], float) for name in _names(rows)}


def join(parts: Sequence[Runs]) -> Runs:
    return {
        name: np.concatenate(
            [np.empty(0), *(part.get(name, np.full(length(part), math.nan)) for part in parts)]
        )
        for name in _names(parts)
    }


def head(runs: Runs, count: int) -> Runs:
    return {name: column[:count] for name, column in runs.items()}


def length(runs: Runs) -> int:
    return len(runs["status"])


def hits(runs: Runs, truth: float) -> np.ndarray:
    """Which intervals hold `truth`. A run without an interval misses."""
    return (runs["low"] <= truth) & (truth <= runs["high"])


def _names(tables: Sequence[Mapping[str, object]]) -> list[str]:
    return [*_COLUMNS, *sorted({name for table in tables for name in table} - set(_COLUMNS))]
