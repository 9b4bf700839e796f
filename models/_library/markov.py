"""The steady state of a finite Markov chain."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from steadysim.models._source import Floats

# Beyond this many states in a cross-section of the chain, its LU factors fill up.
_WIDEST_FOR_FACTORS = 400


def steady_state(moves: Iterable[tuple[Any, Any, Any]], size: int, width: int) -> Floats:
    """`moves` are arrays of sources, targets and rates; a discrete chain's chances are rates."""
    from scipy import sparse
    from scipy.sparse import linalg

    sources, targets, rates = map(np.concatenate, zip(*moves, strict=True))
    inflow = sparse.csc_matrix((rates, (targets, sources)), shape=(size, size))
    outflow = np.bincount(sources, rates, size)
    balance = (inflow - sparse.diags(outflow)) / outflow.max()
    identity = sparse.identity(size)
    chances = np.full(size, 1 / size)
    if width <= _WIDEST_FOR_FACTORS:
        # Inverse iteration keeps the matrix sparse, as a row of ones for the sum would not.
        factors = linalg.splu((1e-13 * identity - balance).tocsc(), permc_spec="MMD_AT_PLUS_A")
        for _ in range(5):
            chances = factors.solve(chances)
            chances /= chances.sum()
    else:
        step = (identity + 0.9 * balance).tocsr()
        chances = linalg.eigs(step, k=1, v0=chances, ncv=30, tol=1e-14)[1][:, 0].real
    return np.abs(chances) / np.abs(chances).sum()
