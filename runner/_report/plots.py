"""The figures behind `Result.plot` and `Study.plot`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from steadysim._coverage import Study
    from steadysim._result import Result


def plot_result(result: "Result") -> "Figure":
    """For each target: the trace, the narrowing interval and two checks."""
    from steadysim._report.canvas import compose
    from steadysim._report.run_panels import run_sheet

    return compose(run_sheet(result))


def plot_study(study: "Study") -> "Figure":
    """Coverage with its error bars and the nominal line, and the run lengths."""
    from steadysim._report.canvas import compose
    from steadysim._report.study_panels import study_sheet

    return compose(study_sheet(study))
