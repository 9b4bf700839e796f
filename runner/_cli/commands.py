"""What each command does."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import steadysim
from steadysim._cli.flags import flag_of, to_options, with_flags
from steadysim._cli.parser import ANALYSIS, BIAS_OF_MODEL, COMMANDS, READING, Request
from steadysim._errors import InputError, unknown
from steadysim._loading import names_a_file
from steadysim._scenario.files import bundled, locate
from steadysim._scenario.kinds import KINDS
from steadysim._scenario.scenario import Scenario, load


class Answer(NamedTuple):
    text: str
    document: Callable[[], Mapping[str, Any]]
    # What --plot, --report and --csv show.
    outcome: Any = None
    status: str = "ok"


def carry_out(request: Request) -> Answer:
    others = {"analyze": _analyze, "bias": _bias, "list": _list}
    return others.get(request.command, _simulate)(request)


def _simulate(request: Request) -> Answer:
    scenario = _scenario(request.command, request.subject)
    kind = scenario.kind
    for name in request.flags:
        if name not in kind.keys:
            takers = " or ".join(other.name for other in KINDS.values() if name in other.keys)
            raise InputError(
                f"{flag_of(name)} is for {takers}, but this is of the kind {kind.name!r}."
            )
    cases = scenario.resolve(to_options(request.flags, kind.grids), quick=request.quick)
    sources = [_source_file(case[kind.subject]) for case in cases]
    _check_files(request, [*scenario.files, *sources, *map(cases[0].get, ("store", "published"))])
    outcome = kind.carry_out(cases)
    return Answer(_as_text(outcome), outcome.to_dict, outcome, getattr(outcome, "status", "ok"))


def _scenario(command: str, subject: str) -> Scenario:
    if path := locate(subject):
        scenario = load(path, command)
        if command not in ("run", scenario.kind.name):
            raise InputError(
                f"{subject} is a scenario of the kind {scenario.kind.name!r}. Use `steadysim run`."
            )
        return scenario
    if command != "replicate" and not names_a_file(subject):
        _check_model_name(subject, "model or scenario", bundled())
    return Scenario(KINDS[command], {KINDS[command].subject: subject})


def _check_model_name(name: str, what: str, others: Iterable[str] = ()) -> None:
    from steadysim.models._catalog import BUILT_IN

    if name not in BUILT_IN:
        if os.path.isfile(name):
            raise InputError(f"{name!r} is no model. For recorded data, use `steadysim analyze`.")
        error = unknown(what, name, [*BUILT_IN, *others])
        raise InputError(f"{error} Or name your own model: file.py:function.")


def _analyze(request: Request) -> Answer:
    from steadysim._bias_check import kept_data_tests

    options = to_options(request.flags)
    _check_files(request, [request.subject])
    result = steadysim.analyze(request.subject, **options)
    tested = kept_data_tests(result)
    lines = [f"Bias tests on what was kept of {one.name!r}: {one.message}" for one in tested]
    tests = {one.name: one.to_dict() for one in tested}
    return Answer(
        "\n".join([_as_text(result), *lines]),
        lambda: result.to_dict() | {"bias_tests": tests},
        result,
        result.status,
    )


def _bias(request: Request) -> Answer:
    from steadysim._bias_check import check_file, check_model

    subject = request.subject
    is_model = _is_model(subject)
    for name in (*ANALYSIS, *READING) if is_model else BIAS_OF_MODEL:
        if name in request.flags:
            kinds = ("a file", "a model") if is_model else ("a model", "a file")
            advice = " To test runs in a file, use --by." * (name == "replications")
            raise InputError(
                f"{flag_of(name)} is for {kinds[0]}, but {subject!r} is {kinds[1]}.{advice}"
            )
    options = to_options(request.flags, table=COMMANDS["bias"].options)
    _check_files(request, [_source_file(subject) or subject])
    check = (check_model if is_model else check_file)(subject, **options)
    parts = [*map(repr, check.series)]
    parts.append(f"(seed {check.seed})" if check.result is None else _as_text(check.result))
    return Answer("\n\n".join(parts), check.to_dict, check, check.status)


def _is_model(subject: str) -> bool:
    from steadysim.models._catalog import BUILT_IN

    if subject in BUILT_IN or names_a_file(subject):
        return True
    if subject != "-" and Path(subject).stem == subject and not os.path.exists(subject):
        _check_model_name(subject, "model or file")
    return False


def _list(request: Request) -> Answer:
    from steadysim._cli.listing import as_text, inventory

    found = inventory()
    return Answer(as_text(found), lambda: found)


def _source_file(subject: str) -> str | None:
    return subject.rpartition(":")[0] if names_a_file(subject) else None


def _check_files(request: Request, inputs: Sequence[str | Path | None]) -> None:
    if request.files:
        from steadysim._report import check_outputs

        check_outputs(**request.files, inputs=[path for path in inputs if path])


def _as_text(outcome: Any) -> str:
    text = repr(outcome).replace(outcome.message, with_flags(outcome.message))
    # A line break in a user's name must not start a line of its own.
    for estimate in getattr(outcome, "estimates", {}).values():
        name = estimate._evidence.target.output
        text = text.replace(f"{name}: ", name.replace("\n", "\\n") + ": ")
    return text
