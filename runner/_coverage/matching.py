"""Compares the cells in a store with those asked for."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

_DIGESTS = {
    "params_digest": "the contents of params",
    "model_digest": "the model's code",
    "method_digest": "the method's code",
}

Identity = Mapping[str, Any]


def keys_of(cells: Sequence[Identity]) -> list[str]:
    """Each cell's settings as text. A cell that is listed twice is stored twice."""
    seen: Counter[str] = Counter()
    keys = []
    for cell in cells:
        text = json.dumps(cell, sort_keys=True)
        keys.append(json.dumps({**cell, "copy": seen[text]}, sort_keys=True))
        seen[text] += 1
    return keys


def stamped(key: str, version: str) -> str:
    """A key as it is stored. The version that made a cell is no part of what the cell is."""
    return json.dumps({**json.loads(key), "steadysim_version": version}, sort_keys=True)


def unstamped(text: str) -> tuple[str, str]:
    """The key and the version."""
    settings = json.loads(text)
    version = settings.pop("steadysim_version")
    return json.dumps(settings, sort_keys=True), version


def differences(stored: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """The settings that differ, in words. The order of the cells does not matter."""
    if set(stored) == set(wanted):
        return []
    old, new = _values_by_setting(stored), _values_by_setting(wanted)
    names = [name for name in old | new if old.get(name) != new.get(name) and name != "copy"]
    found = [
        _DIGESTS.get(name)
        or f"{name} ({_listed(old, name)} in the store, {_listed(new, name)} now)"
        for name in names
        # Another name says enough.
        if name not in _DIGESTS or name.removesuffix("_digest") not in names
    ]
    return found or [f"the cells ({len(stored)} in the store, {len(wanted)} others now)"]


def _values_by_setting(keys: Sequence[str]) -> dict[str, set[str]]:
    values: dict[str, set[str]] = {}
    for key in keys:
        for name, value in json.loads(key).items():
            values.setdefault(name, set()).add(json.dumps(value))
    return values


def _listed(values: Mapping[str, set[str]], name: str) -> str:
    return ", ".join(sorted(values.get(name, ["unset"])))
