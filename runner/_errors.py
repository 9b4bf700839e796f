"""Errors for bad options and input."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad options or input. The message names the cause."""


def unknown(kind: str, name: str, valid: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = {candidate.lower(): candidate for candidate in valid}
    message = f"Unknown {kind} {name!r}."
    if not names:
        return InputError(f"{message} There are none to choose from.")
    for nearest in difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.4):
        message += f" Did you mean {names[nearest]!r}?"
    return InputError(f"{message} Choose from: {', '.join(names.values())}.")
