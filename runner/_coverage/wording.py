"""A study as a table and in plain words."""

import math
from collections import Counter
from collections.abc import Sequence

from steadysim._core.wording import percent
from steadysim._coverage.cell import Cell

_MOST_NAMED = 8


def table(cells: Sequence[Cell]) -> str:
    """What all cells share, then a row for each with the settings that vary."""
    settings = [_settings(cell) for cell in cells]
    names = dict.fromkeys(name for one in settings for name in one)
    varying = [name for name in names if len({one.get(name) for one in settings}) > 1]
    shared = [
        settings[0][name] if name in ("model", "estimate") else f"{name} {settings[0][name]}"
        for name in names
        if name not in varying and (name, settings[0][name]) != ("engines", "1")
    ]
    # Parameters differ from model to model, so among several models they share one column.
    if "model" in varying:
        params = {_label(name) for cell in cells for name in cell.params}
        for cell, one in zip(cells, settings, strict=True):
            own = [f"{name}={one[name]}" for name in varying if name in params and name in one]
            one["model"] = " ".join([cell.model, *own])
        varying = [name for name in varying if name not in params]
    rows = [
        ({"cell": str(number)} if len(cells) > 1 else {})
        | {name: one.get(name, "-") for name in varying}
        | _figures(cell)
        for number, (cell, one) in enumerate(zip(cells, settings, strict=True), 1)
    ]
    rows.insert(0, {name: name for name in rows[0]})
    widths = {name: max(len(row[name]) for row in rows) for name in rows[0]}
    lines = [
        "  ".join((str.ljust if n in varying else str.rjust)(row[n], widths[n]) for n in widths)
        for row in rows
    ]
    return "\n".join([", ".join(shared), *lines])


def meaning(cells: Sequence[Cell]) -> str:
    """Whether the intervals keep their promise."""
    measured = [cell for cell in cells if cell.runs]
    if not measured:
        return ""
    short = [cell for cell in measured if (cell.high or 0) < cell.confidence]
    if len(cells) == 1:
        cell = cells[0]
        verdict = "that agrees with what they claim"
        if short:
            verdict = "that is less often than they claim"
        elif (cell.low or 0) > cell.confidence:
            verdict = "that is more often than they claim"
        return (
            f"The {percent(cell.confidence)} intervals held the true value, {cell.truth:.6g}, in "
            f"{cell.runs - cell.misses:,} of {cell.runs:,} runs: {verdict}."
        )
    opening = "Coverage is the share of all runs whose interval held the true value."
    if not short:
        return f"{opening} In no cell is it clearly below the confidence claimed."
    return f"{opening} It is clearly below the confidence claimed in {_naming(short, cells)}."


def ending(cells: Sequence[Cell], stored: bool) -> str:
    """Why the study stopped, and what needs care."""
    reasons = {cell.stopped for cell in cells}

    def those(reason: str) -> str:
        return _naming([cell for cell in cells if cell.stopped == reason], cells)

    total = sum(cell.runs for cell in cells)
    sentences = [f"The study took {total:,} runs."]
    if "interrupted" in reasons:
        advice = "The same command resumes it." if stored else "With a store it could be resumed."
        sentences = [f"The study was interrupted after {total:,} runs. {advice}"]
    if "max_runs" in reasons:
        sentences.append(
            f"In {those('max_runs')}, max_runs came before half_width and min_misses were met."
        )
    if "unfinished" in reasons:
        sentences.append(
            f"No run ended ok in {those('unfinished')}, which was given up. A single run says why; "
            "set runs to study such runs all the same."
        )
    if alike := [cell for cell in cells if _repeats_one_run(cell)]:
        sentences.append(
            f"Every run gave the same estimate in {_naming(alike, cells)}, so the coverage means "
            "nothing. Remove any fixed seed from the model, such as random.seed(42)."
        )
    statuses: Counter[str] = sum((Counter(cell.statuses) for cell in cells), Counter())
    del statuses["ok"]
    if statuses:
        kinds = ", ".join(f"{number:,} {status}" for status, number in statuses.items())
        sentences.append(
            f"Unfinished runs ({kinds}) count by their last interval, or without one as misses."
        )
    return " ".join(sentences)


def _repeats_one_run(cell: Cell) -> bool:
    # Errors whose root mean square is their mean are all the same. On an atom they rightly are.
    if cell.runs < 2 or not (cell.bias and cell.rmse and cell.mean_half_width):
        return False
    return not cell.sd_observations and math.isclose(cell.rmse, abs(cell.bias), rel_tol=1e-12)


def _naming(some: Sequence[Cell], cells: Sequence[Cell]) -> str:
    if len(some) == len(cells):
        return "every cell" if len(cells) > 1 else "this study"
    if len(some) > _MOST_NAMED:
        return f"{len(some)} of {len(cells)} cells"
    numbers = [str(number) for number, cell in enumerate(cells, 1) if cell in some]
    return f"cell{'s' * (len(some) > 1)} {', '.join(numbers)}"


def _label(parameter: str) -> str:
    return f"params.{parameter}" if parameter in Cell.__annotations__ else parameter


def _settings(cell: Cell) -> dict[str, str]:
    settings = {
        "model": cell.model,
        **{_label(name): value for name, value in cell.params.items()},
        "estimate": cell.estimate,
        "method": cell.method,
        "warmup": cell.warmup,
        "engines": cell.engines,
        "confidence": percent(cell.confidence),
        "precision": cell.precision and percent(cell.precision),
        "abs_precision": cell.abs_precision,
        "min_observations": cell.min_observations and f"{cell.min_observations:,}",
        "max_observations": cell.max_observations and f"{cell.max_observations:,}",
    }
    return {
        name: f"{value:.10g}" if isinstance(value, float) else str(value)
        for name, value in settings.items()
        if value is not None
    }


def _figures(cell: Cell) -> dict[str, str]:
    def shown(value: float | None, style: str = ".3f") -> str:
        return "-" if value is None else format(value, style)

    return {
        "coverage": shown(cell.coverage),
        "95% interval": f"{shown(cell.low)}-{shown(cell.high)}" if cell.runs else "-",
        "without short": shown(cell.coverage_without_short_runs),
        "runs": f"{cell.runs:,}",
        "above": f"{cell.misses_above:,}",
        "below": f"{cell.misses_below:,}",
        "unfinished": f"{cell.unfinished:,}",
        "mean length": shown(cell.mean_observations, ",.0f"),
    }
