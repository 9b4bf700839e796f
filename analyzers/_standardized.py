"""Schruben's standardized time series and its functionals, along the last axis.

Schruben (1982), Detecting initialization bias in simulation output, sections 2 and 3.
"""

import numpy as np

from steadysim.analyzers._protocol import Floats

_TIE = 1e-9


def bridge(series: Floats) -> Floats:
    """T_k = k·(mean − mean of the first k)/√n, for k = 1..n: in the limit σ times a bridge."""
    sums = series.mean(axis=-1, keepdims=True) - series
    np.cumsum(sums, axis=-1, out=sums)
    sums /= np.sqrt(series.shape[-1])
    sums[..., -1] = 0.0
    return sums


def peak_square(sequence: Floats) -> Floats:
    """T²/(t(1−t)) at a bridge's first maximum: σ² times a chi-square with 3 degrees of freedom.

    It is 0 for a bridge that never rises above its ends.
    """
    top = sequence.max(axis=-1, keepdims=True)
    # Discrete data ties exactly, and rounding must not decide which maximum is the first.
    slack = _TIE * np.maximum(top, -sequence.min(axis=-1, keepdims=True))
    place = (np.argmax(sequence >= top - slack, axis=-1) + 1) / sequence.shape[-1]
    height = np.where(top > slack, top, 0.0)[..., 0]
    return height**2 / np.where(place < 1, place * (1 - place), 1.0)


def weighted_sum(sequence: Floats) -> Floats:
    """√45·mean((1−t)·T) of a bridge: normal with variance σ², and positive after a low start."""
    length = sequence.shape[-1]
    weights = 1 - np.arange(1, length + 1) / length
    return np.sqrt(45) / length * np.einsum("...i,i->...", sequence, weights)
