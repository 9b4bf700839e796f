"""What to estimate, and with which method."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

from steadysim._errors import InputError, unknown
from steadysim.analyzers._auto.independent import IndependentMean
from steadysim.analyzers._plug_in import as_method
from steadysim.analyzers._protocol import Method
from steadysim.analyzers._registry import BUILT_IN, plug_ins

MethodChoice = str | Callable[[], Any]

_STATISTICS = ("mean", "variance", "variance-parameter")
# The nearest spelling would be a different statistic.
_INSTEAD = {
    "median": "For the median, write p50.",
    **dict.fromkeys(("std", "sd", "stdev"), "Estimate the variance, and take the square roots."),
    **dict.fromkeys(("max", "min"), "Extremes depend on the run's length: try p99 or p1."),
}


@dataclass(frozen=True)
class Target:
    """One statistic of one output. `name` is its key in the result."""

    name: str
    output: str
    statistic: str = "mean"
    probability: float | None = None

    @classmethod
    def parse(cls, text: str, outputs: Collection[str] = ()) -> "Target":
        """Read `wait`, `wait:variance` or `wait:p95`. One of `outputs` may have a colon itself."""
        output, colon, suffix = text.rpartition(":")
        if not colon or text in outputs:
            return cls(text, text)
        return cls.of(text, output, suffix)

    @classmethod
    def parse_loosely(cls, text: str) -> "Target":
        """As `parse`, taking what is no statistic for a part of the output's name."""
        try:
            return cls.parse(text)
        except InputError:
            return cls(text, text)

    @classmethod
    def of(cls, name: str, output: str, suffix: str) -> "Target":
        suffix = suffix.strip().lower() or "mean"
        if suffix in _STATISTICS:
            return cls(name, output, suffix)
        if suffix in _INSTEAD:
            raise InputError(f"Unknown statistic {suffix!r}. {_INSTEAD[suffix]}")
        if not re.fullmatch(r"p\d+(\.\d+)?", suffix):
            raise unknown("statistic", suffix, (*_STATISTICS, "p50", "p95", "p99.9"))
        percent = float(suffix[1:])
        if not 0 < percent < 100:
            raise InputError(f"In {name!r} the percentile must lie between 0 and 100, as in p99.9.")
        return cls(name, output, "quantile", percent / 100)

    def describe(self) -> str:
        """Such as "95th percentile"."""
        if self.probability is None:
            return self.statistic.replace("-", " ")
        percent = f"{self.probability * 100:.10g}"
        irregular = "." not in percent and percent not in ("11", "12", "13")
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(percent[-1], "th") if irregular else "th"
        return f"{percent}{ending} percentile"


def method_name(method: MethodChoice) -> str:
    if isinstance(method, str):
        return method
    named = method.func if isinstance(method, partial) else method
    return getattr(named, "__name__", type(named).__name__)


def check_method_name(method: str) -> None:
    """Refuse a name that no statistic knows."""
    if not any(method in entries for entries in BUILT_IN.values()) and method not in plug_ins():
        names = [name for entries in BUILT_IN.values() for name in entries]
        raise unknown("method", method, [*names, *plug_ins()])


def make_method(method: MethodChoice, target: Target, *, independent: bool) -> Method[Any]:
    """A fresh analyzer for `target`."""
    if not isinstance(method, str):
        return as_method(method())
    entries = BUILT_IN[target.statistic]
    if independent and (method, target.statistic) == ("auto", "mean"):
        return IndependentMean()
    if method in entries:
        factory = entries[method].load()
        return factory() if target.probability is None else factory(target.probability)
    if method in plug_ins():
        return as_method(plug_ins()[method].load()())
    serves = " or the ".join(name for name, known in BUILT_IN.items() if method in known)
    raise InputError(
        f"The method {method!r} estimates the {serves}, but {target.name!r} asks for the "
        f"{target.describe()}. For that, choose from: {', '.join(entries)}."
    )
