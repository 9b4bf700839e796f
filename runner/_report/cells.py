"""What tells a study's cells apart, and how to group them in a picture."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from steadysim._core.wording import percent
from steadysim._coverage import Cell

# Where several vary, the first is the one that a reader most wants side by side.
_OPTIONS = (
    "method",
    "warmup",
    "precision",
    "abs_precision",
    "engines",
    "min_observations",
    "max_observations",
    "confidence",
)
_MOST_LINES = 6


class Sweep(NamedTuple):
    """Cells along one numeric setting: by a chart's title, then by a line's label."""

    axis: str
    charts: Mapping[str, Mapping[str, Sequence[Cell]]]


def settings_of(cell: Cell) -> dict[str, Any]:
    own = {"model": cell.model, "estimate": cell.estimate}
    options = {name: getattr(cell, name) for name in _OPTIONS}
    params = {
        f"params.{name}" if name in own | options else name: value
        for name, value in cell.params.items()
    }
    given = {"model": cell.model} | params | own | options
    return {name: value for name, value in given.items() if value is not None}


def varying(cells: Sequence[Cell]) -> list[str]:
    names = dict.fromkeys(name for cell in cells for name in settings_of(cell))
    return [name for name in names if _choices(cells, name) > 1]


def shown(name: str, value: Any) -> str:
    if name in ("precision", "confidence"):
        return percent(value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def label(cell: Cell, names: Iterable[str]) -> str:
    """Those of a cell's settings, such as "mm1, load 0.9"."""
    wanted = set(names)
    bare = {"model", "estimate"} | ({"method"} if cell.method != "auto" else set())
    return ", ".join(
        shown(name, value) if name in bare else f"{name} {shown(name, value)}"
        for name, value in settings_of(cell).items()
        if name in wanted
    )


def shared_label(cells: Sequence[Cell]) -> str:
    """What all of these cells have in common, leaving out the defaults."""
    first = cells[0]
    names = settings_of(first).keys() - varying(cells)
    defaults = {"warmup": "auto", "engines": 1, "confidence": 0.95}
    return label(first, names - {n for n, value in defaults.items() if getattr(first, n) == value})


def sweep_of(cells: Sequence[Cell]) -> Sweep | None:
    """None for cells that no one number runs through."""
    names = varying(cells)
    numeric = [
        name
        for name in names
        if name != "confidence"
        and all(type(settings_of(cell).get(name)) in (int, float) for cell in cells)
    ]
    if not numeric:
        return None
    axis = max(numeric, key=lambda name: (name == "load", _choices(cells, name)))
    # One chart has one nominal line and one unit of length.
    comparable = [name for name in names if name not in (axis, "confidence", "model", "estimate")]
    comparable.sort(key=lambda name: _OPTIONS.index(name) if name in _OPTIONS else len(_OPTIONS))
    lines = [name for name in comparable if _choices(cells, name) <= _MOST_LINES][:1]
    charts = _grouped(cells, [name for name in names if name not in (axis, *lines)]).values()
    if any(_choices(chart, axis) < 2 for chart in charts):
        return None
    return Sweep(axis, {shared_label(chart): _grouped(chart, lines) for chart in charts})


def _grouped(cells: Sequence[Cell], names: Sequence[str]) -> dict[str, list[Cell]]:
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(label(cell, names), []).append(cell)
    return groups


def _choices(cells: Sequence[Cell], name: str) -> int:
    return len({label(cell, [name]) for cell in cells})
