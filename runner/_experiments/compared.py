"""A coverage study with published figures beside its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from steadysim._coverage import Cell, Study
from steadysim._experiments import table
from steadysim._experiments.published import DETAIL, Published, agreement
from steadysim._experiments.table import Row, parameter_name
from steadysim._report.tables import Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from steadysim._report.canvas import Sheet

_SETTINGS = (
    *("estimate", "method", "warmup", "engines", "confidence", "precision", "abs_precision"),
    *("min_observations", "max_observations"),
)
_COVERAGES = ("coverage", "coverage_without_short_runs")
_FIGURES = (
    *_COVERAGES,
    *("bias", "rmse", "mean_half_width", "mean_observations", "sd_observations", "mean_discarded"),
)


def compared(path: str, cases: Sequence[Mapping[str, Any]], run: Callable[[], Study]) -> Study:
    """The file is checked before the study runs."""
    params = [parameter_name(name) for case in cases for name in case.get("params", {})]
    published = Published.read(path, dict.fromkeys(["model", *params, *_SETTINGS]), _FIGURES)
    study = run()
    own = {field.name: getattr(study, field.name) for field in fields(study)}
    return ComparedStudy(**own, rows=published.beside([_row(cell) for cell in study.cells]))


def _row(cell: Cell) -> Row:
    settings = {
        "model": cell.model.rpartition(":")[2],
        **{parameter_name(name): value for name, value in cell.params.items()},
        **{name: getattr(cell, name) for name in _SETTINGS},
    }
    details = {DETAIL + name: value for name, value in cell.details.items()}
    return Row(settings, {name: getattr(cell, name) for name in _FIGURES} | details)


@dataclass(frozen=True, repr=False)
class ComparedStudy(Study):
    rows: Sequence[Row] = ()

    @cached_property
    def _published(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.published))

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        for cell, row in zip(document["cells"], self.rows, strict=True):
            cell |= {f"published.{name}": float(value) for name, value in row.published.items()}
        return document

    def to_frame(self) -> "pd.DataFrame":
        columns = [f"published.{name}" for name in self._published]
        added = {name: [row.flat().get(name) for row in self.rows] for name in columns}
        return super().to_frame().drop(columns=columns, errors="ignore").assign(**added)

    def plot(self) -> "Figure":
        from steadysim._report.canvas import compose

        return compose(self._sheet())

    def page_parts(self) -> tuple[str, Table, str, "Sheet"]:
        from steadysim._report.study_words import study_answer, study_methods

        figures = list(dict.fromkeys([*_COVERAGES, *self._published]))
        methods = " ".join([study_methods(self), *agreement(self.rows)])
        return study_answer(self), table.table(self.rows, figures), methods, self._sheet()

    def _sheet(self) -> "Sheet":
        from steadysim._report.canvas import Panel, Section
        from steadysim._report.study_panels import study_sheet

        sheet = study_sheet(self)
        caption = "A point for each cell. On the diagonal, ours is the published figure."
        panels = [
            Panel(name, caption, partial(_against, self.rows, name)) for name in self._published
        ]
        added = [Section("Beside the published figures", panels, 3.4)] if panels else []
        return sheet._replace(sections=[*sheet.sections, *added])

    def __repr__(self) -> str:
        body, _, ending = super().__repr__().rpartition("\n")
        beside = ["No published figure belongs to any of these cells."]
        if self._published:
            beside = ["", table.as_text(self.rows, self._published), *agreement(self.rows)]
        return "\n".join([body, *beside, ending])


def _against(rows: Sequence[Row], figure: str, axes: "Axes") -> None:
    import numpy as np

    from steadysim._report.canvas import COLOURS, GREY, key, literal_title

    def points(some: Sequence[Row]) -> Any:
        pairs = [(row.published.get(figure), row.figures.get(figure)) for row in some]
        return np.array([pair for pair in pairs if None not in pair], float).reshape(-1, 2)

    for index, (method, own) in enumerate(table.grouped(rows, ["method"]).items()):
        if len(pairs := points(own)):
            axes.plot(*pairs.T, "o", color=COLOURS[index % len(COLOURS)], ms=3.5, label=method)
    if len(pairs := points(rows)):
        ends = [pairs.min(), pairs.max()]
        axes.plot(ends, ends, color=GREY, linestyle=":", linewidth=1)
        if 0 < 10 * ends[0] < ends[1]:
            axes.set(xscale="log", yscale="log")
    axes.set(xlabel="Published", ylabel="Ours")
    key(axes, columns=2)
    literal_title(axes)
