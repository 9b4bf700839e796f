"""The frame that every JSON result shares."""

from typing import Any

from steadysim._version import versions

SCHEMA = 1


def document(outcome: Any, **body: Any) -> dict[str, Any]:
    opening = {name: getattr(outcome, name) for name in ("status", "message", "seed")}
    return {"schema": SCHEMA, **opening, **body, "versions": versions()}
