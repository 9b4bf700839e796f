"""The tests on a whole series' standardized sequence.

Schruben (1982), Detecting initialization bias in simulation output, sections 3.3 and 4.6, and the
weighted sum as Riviera's comparison states it, but scaled by σ. Each looks for a low start.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from steadysim.analyzers import _standardized
from steadysim.analyzers._batches import Batches
from steadysim.analyzers._parameter.kernels import ESTIMATORS
from steadysim.analyzers._protocol import Floats
from steadysim.analyzers._series import CONSTANT, NEGLIGIBLE_VARIANCE, NoEstimate, split
from steadysim.analyzers._standardized import bridge, peak_square

# A statistic and its p-value.
Outcome = tuple[float, float]

_FALLBACK_BATCHES = 8


@dataclass(frozen=True)
class Noise:
    """An estimate of σ, and its degrees of freedom."""

    deviation: float
    freedom: float

    @classmethod
    def of_last_half(cls, series: Floats) -> "Noise":
        last = Batches.of(series[len(series) // 2 :])
        try:
            return cls(*ESTIMATORS["autoregressive"].deviation(last, 1))
        except NoEstimate:
            # A series that still drifts has no stationary fit, and needs the test most.
            return cls(*ESTIMATORS["batch-means"].deviation(last, _FALLBACK_BATCHES))

    @classmethod
    def average(cls, parts: Sequence["Noise"]) -> "Noise":
        """The mean σ² of independent series, with Satterthwaite's degrees of freedom."""
        unit = max(part.deviation for part in parts)
        variances = [(part.deviation / unit) ** 2 for part in parts]
        spread = sum(v * v / part.freedom for v, part in zip(variances, parts, strict=True))
        return cls(unit * (sum(variances) / len(parts)) ** 0.5, sum(variances) ** 2 / spread)


def variance_ratio(above: float, below: float, upper: float, lower: float) -> Outcome:
    """The F test of two estimates of σ², with `upper` and `lower` degrees of freedom."""
    from scipy.special import fdtrc

    if below <= NEGLIGIBLE_VARIANCE:
        raise NoEstimate(f"in the last half of the series {CONSTANT}")
    return above / below, float(fdtrc(upper, lower, above / below))


def reference_peaks(sequences: Floats) -> float:
    """The summed peaks that a test divides by.

    Where no bridge rises above its ends the troughs stand in, which have the same distribution.
    """
    return float(peak_square(sequences).sum() or peak_square(-sequences).sum())


def maximum(series: Floats, noise: Noise) -> Outcome:
    peak = float(peak_square(bridge(series)))
    return variance_ratio(peak / 3, noise.deviation**2, 3, noise.freedom)


def half_split(series: Floats) -> Outcome:
    first, last = bridge(split(series, 2))
    return variance_ratio(float(peak_square(first)), reference_peaks(last), 3, 3)


def weighted_sum(series: Floats, noise: Noise, *, two_sided: bool) -> Outcome:
    from scipy.special import stdtr

    statistic = float(_standardized.weighted_sum(bridge(series))) / noise.deviation
    if two_sided:
        return statistic, 2 * float(stdtr(noise.freedom, -abs(statistic)))
    return statistic, float(stdtr(noise.freedom, -statistic))
