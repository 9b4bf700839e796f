"""A study's rows, and how to show them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from steadysim._report.tables import Table, readable

_OWN_SETTINGS = {
    *("model", "label", "estimate", "observations", "copies", "warmup", "method", "batches"),
    *("confidence", "test", "direction", "batch_size", "engines", "precision", "abs_precision"),
    *("min_observations", "max_observations"),
}
_FIGURES = {"runs", "truth", "mean", "coverage", "rmse", "misses", "low", "high", "bias"}


@dataclass(frozen=True)
class Row:
    settings: Mapping[str, Any]
    figures: Mapping[str, float | None]
    # A Decimal remembers how many digits were printed.
    published: Mapping[str, Decimal] = field(default_factory=dict)
    # What only the pictures need.
    evidence: Any = field(default=None, compare=False)

    def flat(self) -> dict[str, Any]:
        published = {f"published.{name}": float(one) for name, one in self.published.items()}
        return {**self.settings, **self.figures, **published}


def parameter_name(name: str) -> str:
    """A parameter's column, which must not be taken for another."""
    return f"params.{name}" if name in _OWN_SETTINGS | _FIGURES else name


def varying(rows: Sequence[Row]) -> list[str]:
    """The settings that tell these rows apart."""
    names = dict.fromkeys(name for row in rows for name in row.settings)
    found = [name for name in names if len({shown(row.settings.get(name)) for row in rows}) > 1]
    # A label stands for the parameters, unless they differ under one label.
    own = [name for name in found if name in _OWN_SETTINGS]
    is_enough = "label" in own and len({describe(row, own) for row in rows}) == len(rows)
    return own if is_enough else found


def grouped(rows: Sequence[Row], names: Sequence[str]) -> dict[str, list[Row]]:
    """The rows by their description."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(describe(row, names), []).append(row)
    return groups


def shown(value: Any) -> str:
    return "-" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def describe(row: Row, names: Iterable[str]) -> str:
    """Those of its settings, such as "mm1, load 0.9"."""
    bare = ("model", "label", "estimate", "method", "test")
    return ", ".join(
        shown(value) if name in bare else f"{name} {shown(value)}"
        for name in names
        if (value := row.settings.get(name)) is not None
    )


def shared(rows: Sequence[Row]) -> str:
    first = rows[0].settings
    names = [name for name in first if all(row.settings.get(name) == first[name] for row in rows)]
    defaults = {"copies": 1, "warmup": 0, "batch_size": 1}
    return describe(rows[0], [name for name in names if first[name] != defaults.get(name)])


def table(rows: Sequence[Row], figures: Sequence[str]) -> Table:
    """The settings that vary, and each figure with any published one beside it."""
    names = varying(rows)
    compared = {name for row in rows for name in row.published}
    header, lines = list(names), [[shown(row.settings.get(name)) for name in names] for row in rows]
    for figure in figures:
        header += [figure, "published"] if figure in compared else [figure]
        for row, line in zip(rows, lines, strict=True):
            value = row.figures.get(figure)
            line.append("-" if value is None else readable(value))
            if figure in compared:
                line.append(f"{row.published[figure]:,f}" if figure in row.published else "-")
    return Table(header, lines)


def as_text(rows: Sequence[Row], figures: Sequence[str]) -> str:
    header, body = table(rows, figures)
    lines, settings = [header, *body], len(varying(rows))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < settings else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        for line in lines
    )
