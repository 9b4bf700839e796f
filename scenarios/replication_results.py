"""Example functions for `replicate`, each as cheap as a replication can be."""

import hashlib
import math
from statistics import NormalDist

_STANDARD = NormalDist()


def normal(seed: int) -> float:
    """Mean 1 and standard deviation 1."""
    return 1 + _STANDARD.inv_cdf(_uniform(seed))


def exponential(seed: int) -> float:
    """Mean 1."""
    return -math.log(_uniform(seed))


def lognormal(seed: int, sigma: float = 1.0) -> float:
    """Mean exp(σ²/2)."""
    return math.exp(sigma * _STANDARD.inv_cdf(_uniform(seed)))


def bernoulli(seed: int, probability: float = 0.02) -> float:
    return float(_uniform(seed) < probability)


def _uniform(seed: int) -> float:
    """Strictly between 0 and 1. Hashing the seed is many times faster than seeding a generator."""
    bits = hashlib.blake2b(seed.to_bytes(8), digest_size=6).digest()
    return (int.from_bytes(bits) + 0.5) / 2**48
