"""Drives a team of engines from the first observation to the result."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from steadysim._core import stopping
from steadysim._core.engine import Snapshot
from steadysim._core.interrupts import noting_interrupts
from steadysim._core.plan import Plan
from steadysim._core.standing import Pool, Standing
from steadysim._core.stopping import End
from steadysim._core.team import LocalTeam, Team
from steadysim._core.wording import explain
from steadysim._errors import InputError
from steadysim._result import Estimate, Look, Result
from steadysim.analyzers._protocol import AnalysisError
from steadysim.models._source import ModelError

BAD_INPUT = (InputError, ModelError, AnalysisError)

Watcher = Callable[[Sequence[Standing]], None]

_REFRESH_SECONDS = 0.25


def execute(
    plan: Plan,
    seed: int,
    *,
    make_team: Callable[[Plan, int], Team] = LocalTeam,
    watcher: Watcher | None = None,
) -> Result:
    """Run `plan` to its end. `watcher` is shown the standings a few times a second."""
    try:
        # The first Ctrl-C is only noted, so that it cannot tear an analyzer's state.
        with (
            noting_interrupts(defer_first=True) as interrupt,
            closing(make_team(plan, seed)) as team,
        ):
            result = _Run(plan, seed, team, watcher, interrupt).finish()
    except Exception as error:
        if not plan.recorded and not isinstance(error, BAD_INPUT):
            error.add_note(f"steadysim: repeat this run with seed={seed} (--seed {seed}).")
        raise
    return _interrupted(result) if interrupt.is_set() else result


def _interrupted(result: Result) -> Result:
    """A Ctrl-C that came too late to stop the run must still reach a caller that loops."""
    if result.status == "interrupted":
        return result
    estimates = {name: replace(one, status="interrupted") for name, one in result.estimates.items()}
    message = f"The run was interrupted just as it ended {result.status}. {result.message}"
    return replace(result, status="interrupted", message=message, estimates=estimates)


class _Run:
    def __init__(
        self, plan: Plan, seed: int, team: Team, watcher: Watcher | None, interrupt: threading.Event
    ) -> None:
        self._plan, self._seed, self._team = plan, seed, team
        self._watcher, self._interrupt = watcher, interrupt
        self._pool = Pool(plan)
        self._history: dict[str, list[Look]] = {}
        now = time.monotonic()
        self._deadline = now + (plan.settings.max_seconds or math.inf)
        self._refresh = now + _REFRESH_SECONDS if watcher else math.inf

    def finish(self) -> Result:
        plan = self._plan
        until = stopping.first_look(plan, self._pool.first_look() if plan.sequential else 256)
        while True:
            end = self._advance(until)
            snapshots = self._team.look(last=end is not None)
            if end is None and (end := self._natural_end(snapshots)):
                snapshots = self._team.look(last=True)
            elif end is End.OBSERVATIONS:
                end = self._natural_end(snapshots) or end
            standings = self._pool.standings(snapshots)
            for one in standings:
                look = Look(
                    one.observations, one.interval.value, one.interval.low, one.interval.high
                )
                self._history.setdefault(one.target.name, []).append(look)
            position = sum(snapshot.position for snapshot in snapshots)
            undecided = end is None and any(snapshot.undecided for snapshot in snapshots)
            if not undecided and (verdict := stopping.judge(plan, standings, position, end)):
                break
            until = stopping.next_look(plan, standings, until)
        estimates = {
            one.target.name: Estimate._of(
                one, stopping.status_of(one, verdict), self._history[one.target.name]
            )
            for one in standings
        }
        options = {**plan.origin, **plan.settings.to_dict()}
        seed = None if plan.recorded else self._seed
        return Result(verdict.status, explain(plan, verdict, end), seed, estimates, options)

    def _advance(self, until: int) -> End | None:
        try:
            while not self._team.advance(until, self._should_pause):
                if self._interrupt.is_set():
                    return End.INTERRUPT
                if time.monotonic() >= self._deadline:
                    return End.SECONDS
                if self._watcher:
                    self._watcher(self._pool.standings(self._team.peek()))
                    self._refresh = time.monotonic() + _REFRESH_SECONDS
        except KeyboardInterrupt:
            return End.INTERRUPT
        return End.OBSERVATIONS if until >= stopping.last_look(self._plan) else None

    def _should_pause(self) -> bool:
        return self._interrupt.is_set() or time.monotonic() >= min(self._deadline, self._refresh)

    def _natural_end(self, snapshots: Sequence[Snapshot]) -> End | None:
        # One model that ends is enough: pooling only those that survive would bias the result.
        if (all if self._plan.recorded else any)(snapshot.ended for snapshot in snapshots):
            return End.DATA
        return End.SILENCE if any(snapshot.silent for snapshot in snapshots) else None
