"""What a worker does for a study."""

import time
from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple

import numpy as np

from steadysim._core.engine import Engine
from steadysim._core.loop import BAD_INPUT, execute
from steadysim._core.plan import Plan
from steadysim._coverage.runs import Runs, row_of, tabulate
from steadysim._errors import InputError
from steadysim._parallel.failures import Failure


def run_seed(seed: int, stream: int, run: int) -> int:
    """A run's own seed, in 53 bits, which every JSON reader keeps whole."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, run))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 11


class Job(NamedTuple):
    """What a cell's runs are made from. Jobs go to each worker once, and tasks refer to them."""

    plan: Plan
    seed: int
    stream: int

    def seed_of(self, run: int) -> int:
        return run_seed(self.seed, self.stream, run)


class Task(NamedTuple):
    cell: int
    runs: range


class HeldError:
    """A run's exception. It is not raised at once, since the cell may stop before that run."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[object, ...]:
        return _received, (Failure.of(self.error),)


def _received(failure: Failure) -> HeldError:
    return HeldError(failure.exception())


class Outcome(NamedTuple):
    cell: int
    runs: Runs
    seconds: float
    # What ended the task early, after `runs`.
    failure: HeldError | None


def perform(jobs: Mapping[int, Job], task: Task) -> Outcome:
    job = jobs[task.cell]
    started, rows, failure = time.perf_counter(), [], None
    try:
        for run in task.runs:
            result = execute(job.plan, job.seed_of(run))
            if result.status == "interrupted":
                raise KeyboardInterrupt
            if len(result.estimates) > 1:
                raise _several_outputs(list(result.estimates))
            rows.append(row_of(result.status, next(iter(result.estimates.values()), None)))
    except (Exception, KeyboardInterrupt) as error:
        failure = HeldError(error)
    return Outcome(task.cell, tabulate(rows), time.perf_counter() - started, failure)


def probe(jobs: Mapping[int, Job], cell: int) -> str:
    """Take one observation, which brings out the remaining bad options, and name the target."""
    plan, seed = jobs[cell].plan, jobs[cell].seed_of(0)
    try:
        with closing(Engine(plan, seed)) as engine:
            engine.advance(1)
            names = [target.name for target in engine.look().readings]
    except Exception as error:
        if not isinstance(error, BAD_INPUT):
            error.add_note(f"steadysim: repeat this run with seed={seed} (--seed {seed}).")
        raise
    if len(names) > 1:
        raise _several_outputs(names)
    if not names:
        raise InputError("The model has no output. Check that it records something.")
    return names[0]


def _several_outputs(names: list[str]) -> InputError:
    return InputError(
        f"The model has several outputs ({', '.join(names)}). Set estimate to the one that truth "
        "belongs to, or give truth as a mapping by target."
    )
