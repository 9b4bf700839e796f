"""What a worker does for a study."""

import pickle
import time
import traceback
from contextlib import closing
from typing import NamedTuple

import numpy as np

from steadysim._core.engine import Engine
from steadysim._core.loop import BAD_INPUT, execute
from steadysim._core.plan import Plan
from steadysim._coverage.runs import Runs, row_of, tabulate
from steadysim._errors import InputError


def run_seed(seed: int, stream: int, run: int) -> int:
    """A run's own seed, in 53 bits, which every JSON reader keeps whole."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, run))
    return int(sequence.generate_state(1, np.uint64)[0]) >> 11


class Task(NamedTuple):
    cell: int
    plan: Plan
    seed: int
    stream: int
    runs: range


class Failure:
    """A run's exception. It is held back, since the cell may stop before that run counts."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[object, ...]:
        import cloudpickle

        try:
            packed = cloudpickle.dumps(self.error)
        except Exception:
            packed = b""
        return _received, (packed, "".join(traceback.format_exception(self.error)))


def _received(packed: bytes, report: str) -> Failure:
    try:
        error = pickle.loads(packed)
    except Exception:
        return Failure(RuntimeError(f"A run failed in a worker:\n{report}"))
    error.__cause__ = RuntimeError(f"The traceback in the worker:\n{report}")
    return Failure(error)


class Outcome(NamedTuple):
    cell: int
    runs: Runs
    seconds: float
    # What ended the task early, after `runs`.
    failure: Failure | None


def perform(task: Task) -> Outcome:
    started, rows, failure = time.perf_counter(), [], None
    try:
        for run in task.runs:
            result = execute(task.plan, run_seed(task.seed, task.stream, run))
            if result.status == "interrupted":
                raise KeyboardInterrupt
            if len(result.estimates) > 1:
                raise _several_outputs(list(result.estimates))
            rows.append(row_of(result.status, next(iter(result.estimates.values()), None)))
    except (Exception, KeyboardInterrupt) as error:
        failure = Failure(error)
    return Outcome(task.cell, tabulate(rows), time.perf_counter() - started, failure)


def probe(start: tuple[Plan, int]) -> str:
    """Take one observation, which brings out the remaining bad options, and name the target."""
    plan, seed = start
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
