"""cloudpickle, made safe for code that draws from the global random generators."""

import io
import marshal
import random
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

Definition = FunctionType | type | ModuleType


def dumps(value: Any, notice: Callable[[Definition], None] | None = None) -> bytes:
    """Pickle `value`. `notice` is shown each function, class and module that it refers to."""
    file = io.BytesIO()
    _Pickler(file, notice).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, notice: Callable[[Definition], None] | None) -> None:
        super().__init__(file)
        self._notice = notice

    def reducer_override(self, value: Any) -> Any:
        # After `from random import expovariate` a model holds a method of the global generator.
        # A copy of that generator would never be seeded.
        for find in (_python_generator, _numpy_generator):
            if value is find():
                return find, ()
        # cloudpickle would drop the file's name, which a traceback needs.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if self._notice and isinstance(value, Definition):
            self._notice(value)
        return super().reducer_override(value)


def _python_generator() -> Any:
    return random.getstate.__self__  # type: ignore[attr-defined]


def _numpy_generator() -> Any:
    return np.random.random.__self__  # type: ignore[attr-defined]
