"""Tests for initialization bias."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from steadysim.analyzers._batches import Batches
from steadysim.analyzers._bias.battery import (
    FEWEST_VALUES,
    StandardizedSequence,
    check_direction,
    kept_data_test,
    standardized_sequence,
    tests_against,
    tests_on,
)
from steadysim.analyzers._bias.results import BiasTest, BiasTests
from steadysim.analyzers._input import as_series, is_stream, read_stream, whole_number
from steadysim.analyzers._protocol import AnalysisError, Floats
from steadysim.analyzers._series import require_length

__all__ = [
    "BiasTest",
    "BiasTests",
    "StandardizedSequence",
    "bias_tests",
    "kept_data_test",
    "standardized_sequence",
    "tests_on",
]


def bias_tests(
    data: Any, *, direction: str = "negative", batch_size: int = 1, replication: int | None = None
) -> BiasTests:
    """Test a series for initialization bias in eight ways.

    `data` is one series, an iterator of its chunks (read in bounded memory), or several
    replications: a list of series, the rows of an array or the columns of a DataFrame.
    Replications are averaged over the length of the shortest. Give `replication`, an index, to
    test that one alone, with σ² from the others.

    `direction` is the bias suspected: `negative` (a low start), `positive` or `both`.
    `batch_size` tests the means of that many observations; Schruben recommends 5.

    The result maps each test's name to its `statistic` and `p_value`, and its `message` says what
    they mean together.
    """
    check_direction(direction)
    batch_size = whole_number("batch_size", batch_size, 1)
    if is_stream(data):
        runs = [read_stream(data)]
    else:
        series = _replications(data)
        runs = [Batches.of(run) for run in (series if replication is not None else _mean(series))]
    runs = [in_batches(run, batch_size) for run in runs]
    if replication is None:
        return tests_on(runs[0], direction)
    index = whole_number("replication", replication, 0)
    if len(runs) < 2 or index >= len(runs):
        raise AnalysisError(
            f"replication={index} needs at least {max(index + 1, 2)} replications, "
            f"but the data has {len(runs)}"
        )
    return tests_against(runs[index], runs[:index] + runs[index + 1 :], direction)


def _replications(data: Any) -> list[Floats]:
    if hasattr(data, "columns"):
        data = np.asarray(data).T
    if isinstance(data, Sequence):
        several = len(data) > 0 and np.iterable(data[0]) and not isinstance(data[0], str)
    else:
        several = np.ndim(data) == 2 and len(data) > 0
    if not several:
        return [as_series(data)]
    series = [as_series(run) for run in data]
    shortest = min(map(len, series))
    if shortest < FEWEST_VALUES:
        raise AnalysisError(
            f"the shortest of the {len(series)} replications (one to a row) is too short: "
            f"it has {shortest} observations, and the tests need {FEWEST_VALUES}"
        )
    return series


def _mean(series: list[Floats]) -> list[Floats]:
    """The replications' average, as the only series."""
    shortest = min(map(len, series))
    return [np.mean([run[:shortest] for run in series], axis=0)]


def in_batches(run: Batches, batch_size: int) -> Batches:
    """Batches of at least `batch_size` observations; a long stream's are larger already."""
    require_length(run.observations, FEWEST_VALUES * batch_size)
    return run.merge(-(-batch_size // run.size))
