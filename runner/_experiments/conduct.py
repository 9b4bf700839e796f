"""Runs an experiment's groups on every core."""

import heapq
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from steadysim._core.settings import choose_seed, optional_count
from steadysim._coverage.fingerprint import plain
from steadysim._coverage.schedule import until_interrupted
from steadysim._experiments.design import Case, Cells, Group, groups_of
from steadysim._experiments.outcome import Experiment, Presentation
from steadysim._experiments.published import Published
from steadysim._experiments.table import Row
from steadysim._parallel import open_pool
from steadysim._progress import duration, live_text
from steadysim.models._source import Floats

# A task's size depends on the scenario alone, so the results cannot depend on the workers.
_TASK_VALUES = 2**17
_TASK_SERIES = 100
_REFRESH_SECONDS = 0.25
_PLACE = ("seed", "workers", "cluster", "progress")


class _Task(NamedTuple):
    group: int
    runs: range


class _Done(NamedTuple):
    """A finished task, with an entry for each cell. Only a group's first has examples."""

    task: _Task
    measured: list[Floats]
    examples: list[Floats | None]


def conduct(cases: Sequence[Case], cells_at: Cells, presentation: Presentation) -> Experiment:
    """The seed, the workers and the published figures are the first case's."""
    whole, groups = cases[0], groups_of(cases, cells_at)
    seed, workers = choose_seed(whole.get("seed")), optional_count("workers", whole.get("workers"))
    found: list[list[_Done]] = [[] for _ in groups]
    published = None
    if path := whole.get("published"):
        blank = _rows(groups, found)
        settings = dict.fromkeys(name for row in blank for name in row.settings)
        published = Published.read(path, settings, blank[0].figures)
    with (
        until_interrupted() as interrupt,
        live_text(whole.get("progress")) as show,
        open_pool(workers, whole.get("cluster")) as pool,
        closing(pool.poll(partial(_perform, groups, seed), _tasks(groups))) as outcomes,
    ):
        progress = _Progress(groups, show)
        for outcome in outcomes:
            if interrupt.is_set():
                break
            if outcome:
                found[outcome.task.group].append(outcome)
                progress.done += len(outcome.task.runs)
            progress.refresh()
    rows = _rows(groups, found)
    done = sum(len(one.task.runs) for tasks in found for one in tasks)
    is_whole = done == sum(group.runs for group in groups)
    return Experiment(
        "ok" if is_whole else "interrupted",
        f"The study {'took' if is_whole else 'was interrupted after'} {done:,} runs.",
        seed,
        published.beside(rows) if published else rows,
        plain([{key: value for key, value in case.items() if key not in _PLACE} for case in cases]),
        presentation,
    )


def _tasks(groups: Sequence[Group]) -> Iterator[_Task]:
    """Groups take turns, so that a study that is cut short has something for every cell."""

    def tasks_of(index: int, group: Group) -> Iterator[tuple[float, _Task]]:
        series = min(_TASK_VALUES // group.recipe.observations, _TASK_SERIES)
        size = max(series // group.recipe.copies, 1)
        for first in range(0, group.runs, size):
            yield first / group.runs, _Task(index, range(first, min(first + size, group.runs)))

    return (task for _, task in heapq.merge(*itertools.starmap(tasks_of, enumerate(groups))))


def _perform(groups: Sequence[Group], seed: int, task: _Task) -> _Done:
    group = groups[task.group]
    block = group.recipe.simulate(seed, task.runs)
    cells = [(cell.measure, block.after(cell.warmup)) for cell in group.cells]
    examples = [measure.example(kept) for measure, kept in cells if task.runs[0] == 0]
    return _Done(task, [measure.measure(kept) for measure, kept in cells], examples)


def _rows(groups: Sequence[Group], found: Sequence[Sequence[_Done]]) -> list[Row]:
    rows = []
    for group, tasks in zip(groups, found, strict=True):
        for index, cell in enumerate(group.cells):
            runs = np.concatenate([one.measured[index] for one in tasks] or [np.empty(0)])
            example = tasks[0].examples[index] if tasks else None
            rows += cell.measure.rows(cell.settings, runs, example)
    return rows


class _Progress:
    def __init__(self, groups: Sequence[Group], show: Callable[[str], Any] | None) -> None:
        self.done = 0
        self._total = sum(group.runs for group in groups)
        self._show = show
        self._started = self._shown = time.monotonic()

    def refresh(self) -> None:
        now = time.monotonic()
        if not self._show or now < self._shown + _REFRESH_SECONDS:
            return
        self._shown, elapsed = now, now - self._started
        clock = f"{duration(elapsed)} so far"
        # The first round has a task from every group, however dear, so it foretells little.
        if 10 * self.done > self._total:
            clock += f", about {duration(elapsed * (self._total / self.done - 1))} left"
        self._show(f"{self.done:,} of {self._total:,} runs\n{clock}. Ctrl-C stops the study.")
