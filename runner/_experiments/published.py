"""Published figures, from a CSV file whose rows name the settings that they belong to."""

import csv
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from steadysim._errors import unknown
from steadysim._experiments.table import Row, describe, shown, varying
from steadysim._report.tables import readable
from steadysim._scenario.files import ScenarioError, read_text

DETAIL = "details."
_CLOSE = 0.05


@dataclass(frozen=True)
class Published:
    # Each entry's settings, as text, and its figures.
    entries: Sequence[tuple[Mapping[str, str], Mapping[str, Decimal]]]

    @classmethod
    def read(cls, path: str, settings: Collection[str], figures: Collection[str]) -> "Published":
        lines = [
            (number, [cell.strip() for cell in next(csv.reader([line[:100_000]]))])
            for number, line in enumerate(read_text(Path(path)).split("\n"), 1)
            if line.strip() and not line.startswith("#")
        ]
        header = lines[0][1] if lines else []
        for name in header:
            if name not in (*settings, *figures) and not name.startswith(DETAIL):
                raise ScenarioError(f"{path}: {unknown('column', name, [*settings, *figures])}")
            if header.count(name) > 1:
                raise ScenarioError(f"{path} has the column {name!r} twice.")
        if set(header) <= set(settings):
            raise ScenarioError(f"{path} has no column of figures: {', '.join(figures)}.")
        entries = []
        for number, cells in lines[1:]:
            where = f"{path}, line {number}"
            if len(cells) != len(header):
                raise ScenarioError(f"{where} has {len(cells)} fields, not {len(header)}.")
            given = {name: cell for name, cell in zip(header, cells, strict=True) if cell}
            keys = {name: given.pop(name) for name in settings if name in given}
            entries.append((keys, {name: _number(cell, where) for name, cell in given.items()}))
        return cls(entries)

    def beside(self, rows: Sequence[Row]) -> list[Row]:
        """An entry serves every row that has its settings. A later entry overrides an earlier."""
        return [replace(row, published=self._of(row.settings)) for row in rows]

    def _of(self, settings: Mapping[str, Any]) -> dict[str, Decimal]:
        return {
            name: value
            for keys, figures in self.entries
            if all(_is_same(text, settings.get(key)) for key, text in keys.items())
            for name, value in figures.items()
        }


def _number(text: str, where: str) -> Decimal:
    try:
        number = Decimal(text)
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or abs(number.adjusted()) > 300:
        raise ScenarioError(f"{where}: {text!r} is not a number.")
    return number


def _is_same(text: str, value: Any) -> bool:
    if isinstance(value, bool):
        return text.lower() == str(value).lower()
    try:
        return shown(float(text)) == shown(float(value))
    except (TypeError, ValueError):
        return text == shown(value)


def agrees(ours: float, published: Decimal) -> bool:
    """Within 5%, or the same to the printed digits."""
    rounding = 10.0 ** int(published.as_tuple().exponent) / 2
    return abs(ours - float(published)) <= max(_CLOSE * abs(float(published)), rounding)


def agreement(rows: Sequence[Row]) -> list[str]:
    """A sentence for each figure that has been published."""
    sentences, names = [], varying(rows)
    for figure in dict.fromkeys(name for row in rows for name in row.published):
        pairs = [
            (ours, row.published[figure], row)
            for row in rows
            if figure in row.published and (ours := row.figures.get(figure)) is not None
        ]
        if not pairs:
            continue
        apart = [pair for pair in pairs if not agrees(*pair[:2])]
        sentence = (
            f"{figure}: {len(pairs) - len(apart)} of {len(pairs)} published figures are matched "
            "within 5% or their printed digits."
        )
        if apart:
            ours, theirs, row = max(apart, key=lambda pair: _distance(pair[0], float(pair[1])))
            where = f" ({describe(row, names)})" * bool(names)
            sentence += f" Furthest: {readable(ours)} against {theirs:,f}{where}."
        sentences.append(sentence)
    return sentences


def _distance(ours: float, theirs: float) -> float:
    return abs(ours - theirs) / (abs(ours) + abs(theirs))
