"""Pictures, pages and tables of a run or a study. Slow libraries load only when one is made."""

from steadysim._report.outputs import check_outputs, write_outputs
from steadysim._report.plots import plot_result, plot_study

__all__ = ["check_outputs", "plot_result", "plot_study", "write_outputs"]
