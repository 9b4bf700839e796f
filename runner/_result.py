"""What `run`, `analyze` and `replicate` return."""

import html
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from steadysim._core.targets import Target, method_name
from steadysim._core.wording import percent, rounded
from steadysim._errors import InputError, unknown
from steadysim._json import document
from steadysim.analyzers._batches import Batches

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from steadysim._core.standing import Standing

_COLUMNS = ("value", "low", "high", "observations", "discarded", "method")


class UnknownTargetError(InputError, KeyError):
    __str__ = InputError.__str__


class Look(NamedTuple):
    observations: int
    value: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Evidence:
    """The bounded state behind an estimate, for its diagnostics and pictures."""

    target: Target
    is_level: bool
    independent: bool
    unit: str
    confidence: float
    # The first engine's whole series, and how much of it was warm-up.
    trace: Batches
    trace_discarded: int
    # What every engine kept, end to end.
    kept: Batches
    history: Sequence[Look]


@dataclass(frozen=True, repr=False)
class Estimate:
    """One target's value and interval. What cannot be given is None."""

    value: float | None
    low: float | None
    high: float | None
    observations: int
    discarded: int
    method: str
    status: str
    variance_parameter: float | None
    details: Mapping[str, float]
    _evidence: Evidence = field(compare=False)

    @classmethod
    def _of(cls, one: "Standing", status: str, history: Sequence[Look]) -> "Estimate":
        plan, interval, first = one.plan, one.interval, one.readings[0]
        evidence = Evidence(
            one.target,
            one.is_level,
            plan.independent,
            plan.unit,
            plan.settings.confidence,
            first.trace,
            first.discarded,
            one.kept,
            history,
        )
        return cls(
            interval.value,
            interval.low,
            interval.high,
            one.observations,
            one.discarded,
            method_name(plan.settings.method),
            status,
            interval.variance_parameter,
            dict(interval.details),
            evidence,
        )

    @cached_property
    def bias_test(self) -> Any:
        """A two-sided test for warm-up left in the kept data, or None if there is too little."""
        from steadysim.analyzers._bias import kept_data_test

        return kept_data_test(self._evidence.kept)

    def to_dict(self) -> dict[str, Any]:
        test = self.bias_test
        return {name: getattr(self, name) for name in _COLUMNS} | {
            "status": self.status,
            "variance_parameter": self.variance_parameter,
            "bias_test": test
            and {"name": test.name, "statistic": test.statistic, "p_value": test.p_value},
            "details": dict(self.details),
        }

    def __repr__(self) -> str:
        return f"{self._headline()}\n  {self._basis()}"

    def _headline(self) -> str:
        evidence, value = self._evidence, self.value
        statistic = "time-weighted " * evidence.is_level + evidence.target.describe()
        if value is None:
            return f"{evidence.target.output}: no estimate of the {statistic}"
        opening = f"{evidence.target.output}: {statistic}"
        if self.low is None or self.high is None:
            return f"{opening} {value:.10g}, no interval"
        side = max(value - self.low, self.high - value)
        bounds = f"{rounded(self.low, side)} to {rounded(self.high, side)}"
        relative = f" (±{percent(side / abs(value), 2)})" if 0 < side < abs(value) else ""
        return (
            f"{opening} {rounded(value, side)}, {percent(evidence.confidence)} interval "
            f"{bounds}{relative}"
        )

    def _basis(self) -> str:
        parts = [f"{self.observations:,} {self._evidence.unit}"]
        if not self._evidence.independent:
            parts.append(
                f"{f'{self.discarded:,}' if self.discarded else 'none'} discarded as warm-up"
            )
        parts.append(f"method {self.method}")
        parts += [f"{name.replace('_', ' ')} {value:,.12g}" for name, value in self.details.items()]
        return "; ".join(parts)


@dataclass(frozen=True, repr=False)
class Result:
    """The estimates by target, and why the run stopped. Trust them when `status` is "ok"."""

    status: str
    message: str
    seed: int | None
    estimates: Mapping[str, Estimate]
    options: Mapping[str, Any]
    # From `replicate`: one row for each replication.
    replications: "pd.DataFrame | None" = field(default=None, compare=False)

    def __getitem__(self, target: str) -> Estimate:
        for name in (target, f"{target}:mean", str(target).removesuffix(":mean")):
            if name in self.estimates:
                return self.estimates[name]
        raise UnknownTargetError(*unknown("target", target, self.estimates).args)

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def to_dict(self) -> dict[str, Any]:
        """Plain values that make strict JSON, with what is needed to repeat the run."""
        return document(
            self,
            estimates={name: one.to_dict() for name, one in self.estimates.items()},
            options=dict(self.options),
        )

    def to_frame(self) -> "pd.DataFrame":
        """One row for each target."""
        import pandas as pd

        columns = (*_COLUMNS, "status")
        rows = [[getattr(one, name) for name in columns] for one in self.estimates.values()]
        return pd.DataFrame(rows, index=pd.Index(self.estimates, name="target"), columns=columns)

    def plot(self) -> "Figure":
        """The trace, the narrowing interval and two checks, for each target."""
        from steadysim._report import plot_result

        return plot_result(self)

    def __repr__(self) -> str:
        seed = "" if self.seed is None else f" (seed {self.seed})"
        return "\n".join(
            [*map(repr, self.estimates.values()), f"{self.status}: {self.message}{seed}"]
        )

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
