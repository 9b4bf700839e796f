"""Coverage studies: how often the intervals of repeated runs hold the true value."""

from steadysim._coverage.cell import Cell
from steadysim._coverage.functions import coverage, run_study
from steadysim._coverage.study import Study

__all__ = ["Cell", "Study", "coverage", "run_study"]
