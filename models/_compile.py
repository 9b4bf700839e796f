"""Compiles kernels with numba, and tells whoever wants to know.

Every use of numba's private names is here.
"""

import contextlib
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, and counting references to their arrays would take half their time.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_callbacks: list[Callable[[], None]] = []


@contextlib.contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call back whenever a kernel starts to compile, but not when it is loaded from the cache."""
    _callbacks.append(callback)
    try:
        yield
    finally:
        _callbacks.remove(callback)


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the result on disk if there is a place for it."""
    import numba

    # numba's cache notices changes to the kernel's own file only, not to the parts it inlines.
    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    function.__qualname__ += f"_{zlib.crc32(b''.join(map(Path.read_bytes, sources))):x}"
    try:
        kernel = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder can be written.
        kernel = numba.njit(**_OPTIONS)(function)

    def first_call(*args: Any) -> Any:
        with numba.core.event.install_listener("numba:compile", _listener(kernel)):
            try:
                return kernel(*args)
            except OSError:  # The disk is full. The kernel is compiled, and has not run yet.
                return kernel(*args)

    def call(*args: Any) -> Any:
        return kernel(*args) if getattr(kernel, "overloads", True) else first_call(*args)

    return cast(Function, call)


def inlined(function: Function) -> Function:
    """A part of a kernel."""
    import numba

    options: dict[str, Any] = {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def ziggurat_tables() -> tuple[Any, Any, Any, float]:
    """numpy's tables for exponentials, from numba. A test compares the draws with numpy's own."""
    from numba.np.random import _constants as tables

    thresholds = tables.ke_double.astype("int64")
    return thresholds, tables.we_double, tables.fe_double, tables.ziggurat_exp_r


def _listener(kernel: object) -> Any:
    from numba.core.event import Listener

    class Announcer(Listener):
        def on_start(self, event: Any) -> None:
            if event.data["dispatcher"] is kernel:
                for callback in _callbacks:
                    callback()

        def on_end(self, event: Any) -> None:
            pass

    return Announcer()
