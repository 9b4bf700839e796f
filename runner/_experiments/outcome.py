"""What a study of fixed-length runs returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from steadysim._experiments import table
from steadysim._experiments.published import agreement
from steadysim._experiments.table import Row
from steadysim._json import document
from steadysim._report.tables import Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from steadysim._report.canvas import Section, Sheet


_MOST_SECTIONS = 12


class Presentation(NamedTuple):
    title: str
    # The figures that are printed. The CSV has all of them.
    figures: Sequence[str]
    meaning: str
    sections: Callable[[Sequence[Row]], Sequence["Section"]]


@dataclass(frozen=True, repr=False)
class Experiment:
    status: str
    message: str
    seed: int
    rows: Sequence[Row]
    cases: Sequence[Mapping[str, Any]]
    presentation: Presentation

    def to_dict(self) -> dict[str, Any]:
        return document(
            self,
            cells=[row.flat() for row in self.rows],
            options={"cases": list(self.cases)},
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        settings = [name for row in self.rows for name in row.settings]
        flat = [row.flat() for row in self.rows]
        columns = dict.fromkeys([*settings, *(name for row in flat for name in row)])
        # As objects, or a whole number beside a gap would become a float.
        return pd.DataFrame(flat, columns=list(columns), dtype=object)

    def plot(self) -> "Figure":
        from steadysim._report.canvas import compose

        return compose(self.sheet())

    def sheet(self) -> "Sheet":
        from steadysim._report.canvas import Sheet

        warning = "" if self.status == "ok" else f"{self.status}: {self.message}"
        measured = [row for row in self.rows if row.figures["runs"]]
        sections = self.presentation.sections(measured) if measured else []
        note = f"The pictures show the first {_MOST_SECTIONS} of {len(sections)} parts."
        return Sheet(sections[:_MOST_SECTIONS], warning, note * (len(sections) > _MOST_SECTIONS))

    def page_parts(self) -> tuple[str, Table, str, "Sheet"]:
        title, _, meaning, _ = self.presentation
        setting = table.shared(self.rows)
        return (
            f"{title}: {setting}" if setting else title,
            table.table(self.rows, self._figures),
            " ".join([meaning, *agreement(self.rows)]),
            self.sheet(),
        )

    @property
    def _figures(self) -> list[str]:
        published = (name for row in self.rows for name in row.published)
        return list(dict.fromkeys([*self.presentation.figures, *published]))

    def __repr__(self) -> str:
        lines = [
            table.shared(self.rows),
            table.as_text(self.rows, self._figures),
            self.presentation.meaning,
            *agreement(self.rows),
            f"{self.status}: {self.message} (seed {self.seed})",
        ]
        return "\n".join(filter(None, lines))
