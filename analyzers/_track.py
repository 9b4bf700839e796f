"""One series on its way through a warm-up rule into a method."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from steadysim.analyzers import _warmup
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._gates import CountGate, HindsightGate
from steadysim.analyzers._protocol import Floats, Gate, Method
from steadysim.analyzers._store import BatchMethod, BatchStore

WARMUP_RULES = {
    "auto": "Cuts once the output has reached its later level; revised at every look",
    "mser": "Cuts where the rest has the smallest marginal standard error",
    "schruben": "25 crossings of the mean, then a bias test, as in Akaroa",
}
_HINDSIGHT = {"auto": _warmup.auto, "mser": _warmup.mser}


@dataclass(frozen=True)
class Reading:
    """A track's state at one moment: all that an engine sends to be pooled."""

    observations: int
    discarded: int
    settled: bool
    trace: Batches
    summary: Any

    @cached_property
    def kept(self) -> Batches:
        return self.trace.after(self.discarded)


class Track:
    def __init__(self, method: Method[Any], warmup: str | int) -> None:
        self._method = method
        self._rule: _warmup.Rule | None = None
        self._gate: Gate | None = None
        if warmup == "auto" and method.keeps_transient:
            warmup = 0
        if isinstance(warmup, int):
            self._gate = CountGate(warmup) if warmup else None
        elif warmup == "schruben":
            from steadysim.analyzers._schruben import SchrubenGate

            self._gate = SchrubenGate()
        elif method.rewinds:
            self._rule = _HINDSIGHT[warmup]
        else:
            self._gate = HindsightGate(_HINDSIGHT[warmup])
        self._shares_store = False
        if self._gate is None and isinstance(method, BatchMethod) and method.rewinds:
            self._store, self._shares_store = method.store, True
        else:
            self._store = (method.store_type or BatchStore)()

    def update(self, values: Floats, weights: Floats | None) -> None:
        if not self._shares_store:
            self._store.update(values, weights)
        if self._gate is not None and not self._gate.is_open:
            values, weights = self._gate.admit(values, weights)
        if len(values):
            self._method.update(values, weights)

    def read(self, *, last: bool = False) -> Reading:
        """The state now. The `last` reading also uses what a gate has been holding back."""
        trace, total = self._store.batches(), self._store.observations
        if self._rule is not None:
            cut = self._rule(trace)
            discarded = self._method.skippable(cut.observations)
            return Reading(total, discarded, cut.settled, trace, self._method.summary(discarded))
        gate = self._gate
        discarded, settled = (0, True) if gate is None else (gate.discarded, gate.is_open)
        if gate is not None and not settled and last:
            values, weights = gate.held()
            if len(values):
                self._method.update(values, weights)
            discarded = total - len(values)
            settled = isinstance(gate, HindsightGate) and gate.settled()
        return Reading(total, discarded, settled, trace, self._method.summary())
