"""The `Sim` that a model receives, and the built-in models."""

from steadysim.models._library.processes import ar1, ma1, step, stock_ramp
from steadysim.models._library.queues import me2, mh2, mm1
from steadysim.models._sim import Sim

__all__ = ["Sim", "ar1", "ma1", "me2", "mh2", "mm1", "step", "stock_ramp"]
