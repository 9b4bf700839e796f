"""Finds the function that `"file.py:function"` names."""

import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from steadysim._errors import InputError, unknown


def names_a_file(text: str) -> bool:
    return text.endswith(".py") or ".py:" in text


def load_function(text: str) -> Callable[..., Any]:
    file, _, name = text.rpartition(":")
    if text.endswith(".py"):
        raise InputError(f"Name the function too, as in {text}:my_model.")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"There is no file {file!r}.")
    spec = importlib.util.spec_from_file_location(f"_steadysim_model_{path.stem}", path)
    assert spec
    assert spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    spec.loader.exec_module(module)
    if not callable(getattr(module, name, None)):
        raise unknown("function", name, [key for key, one in vars(module).items() if callable(one)])
    return getattr(module, name)
