"""Small pieces of sentences."""

from collections.abc import Iterable, Mapping
from typing import Any


def listed(items: Iterable[str], most: int = 8) -> str:
    """ "a, b and c", without repeats."""
    names = list(dict.fromkeys(items))
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, plural: str) -> str:
    return f"{count:,} {plural.removesuffix('s') if count == 1 else plural}"


def assignments(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in params.items())


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
