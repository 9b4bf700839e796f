"""What `coverage` returns."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from steadysim._coverage.cell import Cell
from steadysim._coverage.wording import meaning, table
from steadysim._json import document

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Study:
    """The cells of a coverage study. `status` is "ok" if it ran to its end, or "interrupted"."""

    status: str
    message: str
    seed: int
    cells: Sequence[Cell]
    options: Mapping[str, Any]
    # On the clock, summed over every sitting with the same store.
    seconds: float = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that make strict JSON, with what is needed to repeat the study."""
        return document(
            self,
            cells=[cell.to_dict() for cell in self.cells],
            options=dict(self.options),
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row for each cell, with a column for each parameter and each detail."""
        import pandas as pd

        rows = [cell.to_dict() for cell in self.cells]
        frame = pd.DataFrame(rows).drop(columns=["params", "details", "statuses"])
        for group in ("params", "details"):
            names = dict.fromkeys(name for row in rows for name in row[group])
            start = 1 if group == "params" else len(frame.columns)
            for place, name in enumerate(names, start):
                label = f"{group}.{name}" if name in frame.columns else name
                frame.insert(place, label, pd.Series([row[group].get(name) for row in rows]))
        return frame

    def plot(self) -> "Figure":
        """Each cell's coverage against the nominal confidence, and its run lengths."""
        from steadysim._report import plot_study

        return plot_study(self)

    def __repr__(self) -> str:
        ending = f"{self.status}: {self.message} (seed {self.seed})"
        return "\n".join(filter(None, [table(self.cells), meaning(self.cells), ending]))

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
