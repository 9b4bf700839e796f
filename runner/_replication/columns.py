"""What is known about one entry of the replications' results."""

import math
import re
from collections.abc import Sequence

import numpy as np

from steadysim._replication.rows import Cell
from steadysim.analyzers._protocol import Floats

_ID_NAME = re.compile(
    r"(.*_)?(seed|id|pid)|index"
    r"|(run|rep|replication|trial|sim|simulation|iteration)_?(id|no|nr|num|number|index)?"
)
# Sums taken in another order differ by this much, and are still the same result.
_ROUNDING = 1e-13


class Column:
    def __init__(self, name: str) -> None:
        self.name = name
        self.count = 0
        self.texts = 0
        self.first: float | None = None
        self.varies = False
        self.infinite_at: int | None = None
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|\W+", "_", name).strip("_").lower()
        self._named_like_id = bool(_ID_NAME.fullmatch(words))
        self._is_whole = self._is_seed = True

    @property
    def is_id(self) -> bool:
        return self.count > 0 and (self._is_seed or (self._named_like_id and self._is_whole))

    @property
    def is_text(self) -> bool:
        return self.texts > 0 and self.count == 0

    def add(self, cells: Sequence[Cell], seeds: Sequence[int]) -> Floats:
        """Take the next replications' cells, and return the finite numbers among them."""
        if str in set(map(type, cells)):
            self.texts += sum(isinstance(cell, str) for cell in cells)
            cells = [None if isinstance(cell, str) else cell for cell in cells]
        try:
            numbers = np.array(cells, dtype=np.float64)
        except OverflowError:
            numbers = np.array([_as_float(cell) for cell in cells])
        if self.infinite_at is None and (infinite := np.isinf(numbers)).any():
            self.infinite_at = seeds[int(infinite.argmax())]
        finite = np.isfinite(numbers)
        values = numbers[finite]
        if len(values):
            self.count += len(values)
            self.first = first = float(values[0]) if self.first is None else self.first
            slack = _ROUNDING * abs(first)
            low, high = float(values.min()), float(values.max())
            self.varies = self.varies or high - first > slack or first - low > slack
            self._is_whole = self._is_whole and bool((values == np.floor(values)).all())
            self._is_seed = self._is_seed and np.array_equal(values, np.array(seeds)[finite])
        return values


def _as_float(cell: Cell) -> float:
    try:
        return math.nan if cell is None else float(cell)
    except OverflowError:
        return math.inf
