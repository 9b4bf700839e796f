"""Reads the new items of a list that somebody else appends to, clears, trims and rebinds."""

import itertools
import operator
from collections import deque
from collections.abc import Callable, Collection, Mapping, Set
from typing import Any

from steadysim.models._source import ModelError

# This many of the last items read are kept, to recognise the place where reading stopped.
_TAIL = 64


class Follower:
    def __init__(self, name: str, getter: Callable[[], Any]) -> None:
        self._name = name
        self._getter = getter
        self._items: Any = []
        self._seen = 0
        self._head: list[Any] = []
        self._tail: list[Any] = []

    def read(self) -> list[Any]:
        items = self._getter()
        if not isinstance(items, Collection) or isinstance(items, str | bytes | Mapping | Set):
            raise ModelError(
                f"The getter of {self._name!r} must return a list, not {type(items).__name__}."
            )
        new: list[Any] = []
        if not self._continues(items):
            if items is not self._items and self._continues(self._items):
                new = self._read_on(self._items)
            survivors = self._survivors(items)
            if self._is_rearranged(items, survivors):
                raise ModelError(
                    f"The list that {self._name!r} follows changed in the middle. Only append to "
                    f"it, or record with sim.tally({self._name!r})."
                )
            self._seen = survivors
        self._items = items
        return new + self._read_on(items)

    def _read_on(self, items: Any) -> list[Any]:
        new = _between(items, self._seen, len(items))
        if self._seen < _TAIL:
            self._head = _between(items, 0, min(len(items), _TAIL))
        self._seen = len(items)
        self._tail = _between(items, max(0, self._seen - _TAIL), self._seen)
        return new

    def _continues(self, items: Any) -> bool:
        """Whether the items last read are still in their places, in this list or a copy of it."""
        if len(items) < self._seen or _drops_items(items):
            return False
        return _equal(_between(items, self._seen - len(self._tail), self._seen), self._tail)

    def _is_rearranged(self, items: Any, survivors: int) -> bool:
        """Whether reading on after the survivors would count old items again."""
        if not _TAIL <= self._seen <= len(items):
            return False
        old = {id(item) for item in self._tail if isinstance(item, float)}
        if len(old.intersection(map(id, _between(items, survivors, len(items))))) > _TAIL // 2:
            return True
        return not survivors and _equal(_between(items, 0, _TAIL), self._head)

    def _survivors(self, items: Any) -> int:
        """How many items at the front were read before: none, unless the list was trimmed."""
        if not self._tail:
            return self._checked([0] if not _drops_items(items) else [])
        front = _between(items, 0, min(len(items), self._seen))
        ends = []
        for end, item in enumerate(front, 1):
            if item is self._tail[-1]:
                overlap = front[max(0, end - len(self._tail)) : end]
                if all(map(operator.is_, reversed(overlap), reversed(self._tail))) and (
                    len(overlap) == _TAIL or self._is_unique(item)
                ):
                    ends.append(end)
        return self._checked(ends if ends or _drops_items(items) else [0])

    def _is_unique(self, item: Any) -> bool:
        """Python shares small integers and constants, so meeting one again proves nothing."""
        return not isinstance(item, int) and sum(other is item for other in self._tail) == 1

    def _checked(self, ends: list[int]) -> int:
        if len(ends) != 1:
            raise ModelError(
                f"The list that {self._name!r} follows drops its old items, and the new ones "
                f"cannot be told from them. Let it grow, or record with sim.tally({self._name!r})."
            )
        return ends[0]


def _equal(items: list[Any], others: list[Any]) -> bool:
    try:
        return items == others
    except (TypeError, ValueError):  # Such items are refused when they are handed over.
        return True


def _drops_items(items: Any) -> bool:
    return isinstance(items, deque) and len(items) == items.maxlen


def _between(items: Any, start: int, stop: int) -> list[Any]:
    if isinstance(items, list):
        return items[start:stop]
    if hasattr(items, "__array__"):
        return list(items.__array__()[start:stop])
    # From the end, since a deque has no slices and may be long.
    return list(itertools.islice(reversed(items), len(items) - stop, len(items) - start))[::-1]
