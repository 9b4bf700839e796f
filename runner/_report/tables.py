"""Tables as CSV, and as text for a page."""

import csv
import io
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

# A spreadsheet takes text that starts with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def table_of(frame: "pd.DataFrame") -> Table:
    """The frame with its index, if that says anything, and None for what is missing."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Table([str(name) for name in frame.columns], rows)


def as_csv(frame: "pd.DataFrame") -> str:
    table, text = table_of(frame), io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in (table.header, *table.rows))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    if cell is None or isinstance(cell, numbers.Number):
        return cell
    text = str(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def readable(cell: Any) -> str:
    """A cell for a person to read."""
    if cell is None:
        return "–"
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real):
        return str(cell)
    return f"{float(cell):,.0f}" if 1000 <= abs(float(cell)) < 1e15 else f"{float(cell):.4g}"
