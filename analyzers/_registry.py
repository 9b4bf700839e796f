"""The methods that can be chosen by name: the built-in ones and those that packages register."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

ENTRY_POINT_GROUP = "steadysim.analyzers"


@dataclass(frozen=True)
class Entry:
    """A named method. It is imported only when used."""

    name: str
    description: str
    location: str

    def load(self) -> Callable[..., Any]:
        """Its factory, which takes no arguments; a built-in quantile's takes the probability."""
        module, _, path = self.location.partition(":")
        found: Any = import_module(module)
        for attribute in path.split("."):
            found = getattr(found, attribute)
        return found


def _entries(*rows: tuple[str, str, str]) -> dict[str, Entry]:
    return {name: Entry(name, text, f"steadysim.analyzers.{where}") for name, where, text in rows}


BUILT_IN: dict[str, dict[str, Entry]] = {
    "mean": _entries(
        ("auto", "_auto.mean:AutoMean", "Corrected batch means that keep their confidence"),
    ),
    "variance": _entries(
        ("auto", "_auto.variance:AutoVariance", "The auto mean of squared deviations"),
    ),
    "quantile": _entries(
        ("auto", "_auto.quantile:AutoQuantile", "The distribution's auto interval, inverted"),
    ),
    "variance-parameter": _entries(),
}


def plug_ins() -> dict[str, Entry]:
    """The analyzers that installed packages register by entry point."""
    from importlib.metadata import entry_points

    return {
        point.name: Entry(
            point.name, f"Plug-in from {point.module}", f"{point.module}:{point.attr}"
        )
        for point in entry_points(group=ENTRY_POINT_GROUP)
    }
