"""The kind `bias-tests`: how often each test rejects, which is its size or else its power."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from steadysim._core.settings import count
from steadysim._coverage.grid import choices, combinations
from steadysim._errors import InputError, unknown
from steadysim._experiments.conduct import conduct
from steadysim._experiments.design import Case, Point
from steadysim._experiments.outcome import Experiment, Presentation
from steadysim._experiments.series import Block
from steadysim._experiments.table import Row
from steadysim._scenario.options import BIAS_TESTS
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._bias import FEWEST_VALUES, check_direction, tests_on
from steadysim.analyzers._series import NoEstimate
from steadysim.models._source import Floats

if TYPE_CHECKING:
    from steadysim._report.canvas import Section

_LEVELS = {"rejected_at_1": 0.01, "rejected_at_5": 0.05, "rejected_at_10": 0.10}


class Evidence(NamedTuple):
    # NaN where a run could not be tested.
    p_values: Floats
    first_run: Floats


def study_bias_tests(cases: Sequence[Case]) -> Experiment:
    figures = (*_LEVELS, "median_p_value", "untested", "runs")
    meaning = (
        "rejected_at_5 is the share of all runs with a p-value below 5%. Without bias it is the "
        "test's size and should be about 0.05; with bias it is the test's power."
    )
    presentation = Presentation("The size and power of bias tests", figures, meaning, _sections)
    return conduct(cases, _cells, presentation)


def _sections(rows: Sequence[Row]) -> Sequence["Section"]:
    from steadysim._experiments.power_panels import sections

    return sections(rows)


@dataclass(frozen=True)
class _Battery:
    tests: Sequence[str]
    direction: str
    batch_size: int

    def measure(self, block: Block) -> Floats:
        """Each run's p-values."""
        found = np.full((len(block.values), len(self.tests)), np.nan)
        for run, row in enumerate(found):
            with suppress(NoEstimate):
                outcomes = tests_on(self._series(block, run), self.direction)
                row[:] = [outcomes[test].p_value for test in self.tests]
        return found

    def example(self, block: Block) -> Floats:
        return self._series(block, 0).means

    def _series(self, block: Block, run: int) -> Batches:
        """The copies' average, in batches."""
        values, ones = block.values[run], np.ones(block.values.shape[-1])
        if block.weights is None:
            return Batches(1, ones, ones, values.mean(axis=0)).merge(self.batch_size)
        means, weights = np.average(values, 0, block.weights[run], returned=True)
        return Batches(1, ones, weights, means).merge(self.batch_size)

    def rows(self, settings: Mapping[str, Any], found: Floats, example: Any) -> list[Row]:
        return [
            Row({**settings, "test": test}, _figures(column), evidence=Evidence(column, example))
            for test, column in zip(self.tests, found.reshape(-1, len(self.tests)).T, strict=True)
        ]


def _figures(p_values: Floats) -> dict[str, float | None]:
    tested, runs = p_values[~np.isnan(p_values)], len(p_values)
    return {
        "runs": runs,
        "untested": runs - len(tested),
        **{name: int((tested < at).sum()) / runs if runs else None for name, at in _LEVELS.items()},
        "median_p_value": float(np.median(tested)) if len(tested) else None,
    }


def _cells(case: Case, point: Point) -> Iterator[tuple[Mapping[str, Any], _Battery]]:
    if point.target and point.target.statistic != "mean":
        raise InputError(f"The bias tests take an output, not the statistic {point.target.name!r}.")
    tests = list(dict.fromkeys(choices("test", case.get("test", list(BIAS_TESTS)))))
    for test in tests:
        if test not in BIAS_TESTS:
            raise unknown("test", test, BIAS_TESTS)
    defaults = {"direction": "negative", "batch_size": 1}
    axes = {key: choices(key, case.get(key, default)) for key, default in defaults.items()}
    for options in combinations(axes):
        direction, size = options["direction"], count("batch_size", options["batch_size"])
        check_direction(direction)
        if point.length < FEWEST_VALUES * size:
            raise InputError(
                f"The tests need {FEWEST_VALUES * size:,} observations after the warm-up, which is "
                f"{FEWEST_VALUES} times batch_size, but a run has {point.length:,}."
            )
        yield {"direction": direction, "batch_size": size}, _Battery(tests, direction, size)
