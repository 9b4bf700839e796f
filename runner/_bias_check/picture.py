"""The tested series, and their standardized sequences."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steadysim._bias_check.outcome import TestedSeries
from steadysim._report.canvas import BLUE, Panel, Section, Sheet, compose, count_ticks, say
from steadysim._report.lettering import Scale
from steadysim._report.run_panels import draw_test_sequence

_MOST_SERIES = 6


def draw(series: Sequence[TestedSeries]) -> Figure:
    sections = [
        Section(
            one.name,
            [
                Panel("The series tested", "", partial(_trace, one)),
                Panel("Schruben's test sequence", "", partial(draw_test_sequence, one.batches)),
            ],
        )
        for one in series[:_MOST_SERIES]
    ]
    note = f"The pictures show the first {_MOST_SERIES} of {len(series)} series."
    return compose(Sheet(sections, note=note * (len(series) > _MOST_SERIES)))


def _trace(series: TestedSeries, axes: Axes) -> None:
    batches = series.batches
    if len(batches) == 0:
        return say(axes, "There are no values.")
    scale = Scale.of(batches.means)
    ends = series.discarded + np.cumsum(batches.counts)
    axes.plot(ends, scale(batches.means), color=BLUE, linewidth=0.8)
    values = "Value" if batches.size == 1 else f"Mean of {batches.size:,}"
    axes.set(xlabel="Observations", ylabel=scale.label(values))
    count_ticks(axes.xaxis)
