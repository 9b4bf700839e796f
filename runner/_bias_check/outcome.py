"""What a check for initialization bias finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from steadysim._json import document
from steadysim._result import Result
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._bias import BiasTest, in_batches, tests_on
from steadysim.analyzers._series import NoEstimate

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class TestedSeries:
    """One output's tests. If there are none, `message` says why."""

    name: str
    batches: Batches
    discarded: int
    replications: int
    direction: str
    tests: Mapping[str, BiasTest]
    message: str

    @classmethod
    def of(
        cls,
        name: str,
        trace: Batches,
        warmup: int,
        direction: str,
        batch_size: int = 1,
        replications: int = 1,
    ) -> "TestedSeries":
        batches = trace.after(warmup)
        discarded = trace.observations - batches.observations
        tests: Mapping[str, BiasTest] = {}
        try:
            batches = in_batches(batches, batch_size)
            tests = found = tests_on(batches, direction)
            message = found.message
        except NoEstimate as reason:
            message = f"No test can be made, since {reason}."
        return cls(name, batches, discarded, replications, direction, tests, message)

    def to_dict(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "direction": self.direction,
            "observations": self.batches.observations,
            "discarded": self.discarded,
            "batch_size": self.batches.size,
            "tests": {
                name: {"statistic": test.statistic, "p_value": test.p_value}
                for name, test in self.tests.items()
            },
        }

    @property
    def scope(self) -> str:
        """What was looked for, and in which data."""
        basis = f"{self.batches.observations:,} observations"
        if self.discarded:
            basis += f" after the first {self.discarded:,}"
        if self.batches.size > 1:
            basis += f", in batches of {self.batches.size:,}"
        if self.replications > 1:
            basis += f", averaged over {self.replications:,} replications"
        start = {"negative": "a low", "positive": "a high"}.get(self.direction, "a low or high")
        return f"{start} start of {self.name!r}, on {basis}"

    def __repr__(self) -> str:
        return f"Tests for {self.scope}:\n{repr(self.tests) if self.tests else self.message}"


@dataclass(frozen=True)
class BiasCheck:
    series: Sequence[TestedSeries]
    options: Mapping[str, Any]
    seed: int | None = None
    # A file's analysis, from the same pass over it.
    result: Result | None = None

    @property
    def status(self) -> str:
        """Whether the tests could be made, whatever they found."""
        if self.result is not None and self.result.status == "interrupted":
            return "interrupted"
        if any(one.tests for one in self.series):
            return "ok"
        constant = any(len(one.batches) > 1 and one.batches.is_constant for one in self.series)
        return "stalled" if constant else "exhausted"

    @property
    def message(self) -> str:
        if len(self.series) == 1:
            return self.series[0].message
        return " ".join(f"{one.name!r}: {one.message}" for one in self.series)

    @property
    def methods(self) -> str:
        """The paragraph for its page."""
        from steadysim._report.methods import source_of
        from steadysim._report.prose import listed, sentences

        source = source_of(self.options if self.result is None else self.result.options, self.seed)
        tested = [one for one in self.series if one.tests]
        if not tested:
            return f"{source} No test for initialization bias could be made."
        return sentences(
            source,
            *(f"We tested for {one.scope}." for one in tested),
            f"The tests for initialization bias were {listed(tested[0].tests, most=20)}.",
            "Each p-value is that of one test, with no correction for their number.",
        )

    def to_dict(self) -> dict[str, Any]:
        return document(
            self,
            bias_tests={one.name: one.to_dict() for one in self.series},
            analysis=None if self.result is None else self.result.to_dict(),
            options=dict(self.options),
        )

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [
            (one.name, test.name, test.statistic, test.p_value)
            for one in self.series
            for test in one.tests.values()
        ]
        return pd.DataFrame(rows, columns=["output", "test", "statistic", "p_value"])

    def plot(self) -> "Figure":
        from steadysim._bias_check.picture import draw

        return draw(self.series)
