"""The `steadysim` command. Everything slow is imported by the command that needs it."""

import gc
import os
import signal
import sys
from collections.abc import Sequence

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. Without `argv` it owns the process."""
    if argv is None:
        # Importing numba makes so many objects that collecting at every 700 slows the start.
        gc.set_threshold(50_000)
    try:
        from steadysim._cli.session import run_session

        code = run_session(sys.argv[1:] if argv is None else argv, restore=argv is not None)
    except KeyboardInterrupt:
        code = INTERRUPTED
    if argv is None:
        # Libraries take a moment to shut down, and a Ctrl-C there would print their tracebacks.
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    return code
