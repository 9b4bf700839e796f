"""Engines in worker processes, which give exactly what they would give in this one."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from steadysim._core.engine import Snapshot
from steadysim._core.plan import Plan
from steadysim._core.stopping import last_look
from steadysim._core.team import LocalTeam, Team
from steadysim._parallel.bench import Bench, Order, Report, Stop
from steadysim._parallel.crew import (
    Call,
    Crew,
    Packer,
    Remote,
    open_crew,
    usable_cores,
    wait_briefly,
)
from steadysim._parallel.failures import MOST_LOSSES, keeps_crashing

# When a run is cut short, a worker that is silent for this long counts with its last report.
_SECONDS_FOR_LAST_REPORTS = 2.0


@contextmanager
def remote_teams(
    engines: int, workers: int | None, cluster: Any
) -> Iterator[Callable[[Plan, int], Team]]:
    """Gives what `execute` takes as `make_team`."""
    workers = min(engines, workers or (usable_cores() if cluster is None else engines))
    if cluster is None and workers == 1:
        yield LocalTeam
        return
    with open_crew(workers, cluster) as crew:
        yield partial(RemoteTeam, crew)


class RemoteTeam:
    """Each engine takes its look on arrival, so a round costs one task for each worker."""

    def __init__(self, crew: Crew, plan: Plan, seed: int) -> None:
        self._crew, self._plan = crew, plan
        self._packer = Packer(crew, Bench(plan, seed))
        parcel = self._packer.parcel()
        self._benches = [Remote(crew, parcel, seat) for seat in range(crew.size)]
        self._route: list[Stop] = []
        self._calls: dict[int, Call] = {}
        self._snapshots: dict[int, Snapshot] = {}
        self._restarts: Counter[int] = Counter()
        try:
            self._start_round()
            self._await_round(lambda: False)
        except BaseException:
            self.close()
            raise

    def advance(self, until: int, pause: Callable[[], bool]) -> bool:
        if not self._calls:
            if pause():
                return False
            self._route.append(Stop(until, until >= last_look(self._plan)))
            self._start_round()
        return self._await_round(pause)

    def look(self, *, last: bool = False) -> list[Snapshot]:
        if self._calls:
            deadline = time.monotonic() + _SECONDS_FOR_LAST_REPORTS
            self._await_round(lambda: time.monotonic() > deadline, go_on=False)
        elif last and self._route and not self._route[-1].last:
            self._route.append(self._route[-1]._replace(last=True))
            self._start_round()
            self._await_round(lambda: False)
        return self.peek()

    def peek(self) -> list[Snapshot]:
        return [self._snapshots[index] for index in range(self._plan.settings.engines)]

    def close(self) -> None:
        self._crew.release([bench.token for bench in self._benches])

    def _start_round(self) -> None:
        self._restarts.clear()
        for seat in range(len(self._benches)):
            self._send(seat)

    def _send(self, seat: int) -> None:
        engines = range(seat, self._plan.settings.engines, len(self._benches))
        order = self._packer.dumps(Order(engines, self._route))
        self._calls[seat] = Call(self._benches[seat], order)

    def _await_round(self, pause: Callable[[], bool], *, go_on: bool = True) -> bool:
        while self._calls:
            if pause():
                return False
            wait_briefly(self._crew, self._calls.values())
            for seat in [seat for seat, call in self._calls.items() if call.done]:
                report: Report = self._calls.pop(seat).result()
                self._snapshots |= report.snapshots
                # A replay takes many tasks, so no single one need fail twice.
                self._restarts[seat] += report.started
                if self._restarts[seat] >= MOST_LOSSES and not report.arrived:
                    raise keeps_crashing()
                if go_on and not report.arrived:
                    self._send(seat)
        return True
