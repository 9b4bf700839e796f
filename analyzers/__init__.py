"""Online analyzers: numbers in, estimates out."""

from steadysim.analyzers._parameter.function import VarianceParameter, variance_parameter
from steadysim.analyzers._protocol import Analyzer, Interval

__all__ = ["Analyzer", "Interval", "VarianceParameter", "variance_parameter"]
