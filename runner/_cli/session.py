"""One command from its arguments to its exit code."""

import shlex
from collections.abc import Sequence
from contextlib import ExitStack
from types import FrameType, TracebackType
from typing import TextIO

from steadysim._cli import INTERRUPTED, terminal
from steadysim._cli.flags import with_flags
from steadysim._cli.parser import Request, parse
from steadysim._errors import InputError
from steadysim._scenario.files import ScenarioError

_FAILED, _BAD_INPUT, _NOT_TRUSTED, _PIPE_CLOSED = 1, 2, 3, 141


def run_session(argv: Sequence[str], *, restore: bool) -> int:
    """`restore` gives standard output back after `--json`, for a caller that goes on."""
    terminal.tolerate_any_encoding()
    try:
        try:
            request = parse(argv)
        except SystemExit:
            terminal.flush()
            return 0
        with ExitStack() as stack:
            out = terminal.reserve_stdout(stack) if request.json else None
            if not restore:
                # A model may still print while the interpreter shuts down.
                stack.pop_all()
            return _answer(request, argv, out)
    except (Exception, SystemExit) as error:
        return _explain(error)


def _answer(request: Request, argv: Sequence[str], out: TextIO | None) -> int:
    from steadysim._cli.commands import carry_out

    answer = carry_out(request)
    if request.json:
        import json

        terminal.write(json.dumps(answer.document(), indent=2, allow_nan=False), out)
    else:
        terminal.write(answer.text)
    if request.files:
        from steadysim._report import write_outputs

        seed = answer.outcome.seed
        drawn = [] if seed is None or "seed" in request.flags else ["--seed", str(seed)]
        command = shlex.join(["steadysim", *argv, *drawn])
        write_outputs(answer.outcome, **request.files, command=command)
    return {"ok": 0, "interrupted": INTERRUPTED}.get(answer.status, _NOT_TRUSTED)


def _explain(error: BaseException) -> int:
    if _comes_from_interrupt(error):
        return INTERRUPTED
    if isinstance(error, BrokenPipeError) and terminal.reader_has_left():
        terminal.flush()
        return _PIPE_CLOSED
    if _is_bad_input(error):
        message = str(error) if isinstance(error, ScenarioError) else with_flags(str(error))
        terminal.complain(f"steadysim: error: {message}")
        return _BAD_INPUT
    import traceback

    lines = traceback.format_exception(type(error), error, _from_users_code(error.__traceback__))
    terminal.complain("".join(lines).rstrip())
    return _FAILED


def _from_users_code(whole: TracebackType | None) -> TracebackType | None:
    """Without the frames that led to the model. If none is the user's, all may matter."""
    rest = whole
    while rest is not None and not _is_users(rest.tb_frame):
        rest = rest.tb_next
    return rest or whole


def _is_users(frame: FrameType) -> bool:
    from steadysim._loading import is_users_file

    ours = frame.f_globals.get("__name__", "").partition(".")[0] == "steadysim"
    path = frame.f_code.co_filename
    return not ours and not path.startswith("<") and is_users_file(path)


def _comes_from_interrupt(error: BaseException | None) -> bool:
    """Extension modules turn a Ctrl-C during their import into other errors."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _is_bad_input(error: BaseException) -> bool:
    if isinstance(error, InputError) or not isinstance(error, ValueError):
        return isinstance(error, InputError)
    from steadysim._core.loop import BAD_INPUT

    return isinstance(error, BAD_INPUT)
