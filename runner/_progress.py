"""The live display on standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from steadysim._core.loop import Watcher
from steadysim._core.standing import Standing
from steadysim._core.wording import percent, precision_asked, rounded
from steadysim._printable import printable
from steadysim.models._compile import on_compile

if TYPE_CHECKING:
    from rich.live import Live

_MOST_LINES = 12


@contextmanager
def live_text(progress: bool | None) -> Iterator[Callable[[str], None] | None]:
    """Gives a function that shows some lines in place of the last, or None if progress is off."""
    if not (sys.stderr is not None and sys.stderr.isatty() if progress is None else progress):
        yield None
        return
    live: Live | None = None

    # rich is imported on first use: most runs are over before there is anything to show.
    def show(lines: str) -> None:
        nonlocal live
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if live is None:
            console = Console(stderr=True)
            live = Live(
                console=console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=console.is_terminal and sys.stdout.isatty(),
            )
            live.start()
        if live.console.is_terminal or live.console.is_jupyter:
            live.update(Text(printable(lines)), refresh=True)
        else:
            print(printable(lines), file=sys.stderr)

    try:
        with on_compile(lambda: show("Compiling the model. This happens once.")):
            yield show
    finally:
        if live is not None:
            live.stop()


@contextmanager
def run_display(progress: bool | None) -> Iterator[Watcher | None]:
    with live_text(progress) as show:
        started = time.monotonic()
        yield show and (lambda standings: show(describe(standings, time.monotonic() - started)))


def describe(standings: Sequence[Standing], elapsed: float) -> str:
    """A line for each target, and the time."""
    lines = [_line(one) for one in standings[:_MOST_LINES]]
    left = _seconds_left(standings, elapsed)
    outlook = "time left not known yet" if left is None else f"about {duration(left)} left"
    return "\n".join([*lines, f"{duration(elapsed)} so far, {outlook}. Ctrl-C stops the run."])


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def _line(one: Standing) -> str:
    value, side, settings = one.interval.value, one.side, one.plan.settings
    parts = ["no estimate yet" if value is None else rounded(value, side)]
    if value is not None and side is not None:
        relative = value != 0 and settings.abs_precision is None
        parts.append(f"±{percent(side / abs(value), 2)}" if relative else f"±{side:.2g}")
    if settings.has_precision:
        parts.append(f"(target {precision_asked(settings)})")
    line = f"{one.target.name}: {' '.join(parts)}, {one.observations:,} {one.plan.unit}"
    # Otherwise a run that is precise enough would seem to go on for no reason.
    held_back = settings.has_precision and one.excess is not None and one.excess <= 1
    return f"{line}; but {one.problem}" if held_back and one.problem else line


def _seconds_left(standings: Sequence[Standing], elapsed: float) -> float | None:
    if not standings or not all(one.observations for one in standings):
        return None
    plan, limits = standings[0].plan, []
    if plan.settings.max_seconds:
        limits.append(plan.settings.max_seconds)
    if plan.settings.max_observations:
        busiest = max(one.observations for one in standings)
        limits.append(elapsed * plan.settings.max_observations / busiest)
    shares = [one.needed / one.observations for one in standings if one.needed]
    if plan.sequential and len(shares) == len(standings) and max(shares) > 1:
        limits.append(elapsed * max(shares))
    return max(min(limits) - elapsed, 0) if limits else None
