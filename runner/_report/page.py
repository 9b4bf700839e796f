"""One self-contained HTML page about a run, a study or an experiment."""

import base64
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from steadysim._core.wording import percent, rounded
from steadysim._coverage import Study
from steadysim._report.canvas import Sheet, alone, rendered
from steadysim._report.methods import SHORTFALLS, SOFTWARE, result_methods, subject
from steadysim._report.prose import listed
from steadysim._report.run_panels import run_sheet
from steadysim._report.study_panels import study_sheet
from steadysim._report.study_words import study_answer, study_methods, study_table
from steadysim._report.tables import Table, readable, table_of
from steadysim._result import Estimate, Result
from steadysim._version import versions

_MOST_IN_ANSWER = 3


class _Content(NamedTuple):
    answer: str
    table: Table
    methods: str
    sheet: Sheet = Sheet(())
    figure: Figure | None = None


def page(outcome: Any, command: str) -> str:
    content, status = _content(outcome), getattr(outcome, "status", None)
    # Elsewhere "ok" means only that the work was finished, and would read as a verdict.
    if status == "ok" and not isinstance(outcome, Result):
        status = None
    return _template().render(
        **content._asdict(),
        status=status,
        message="" if content.answer == outcome.message else outcome.message,
        command=command,
        versions=versions(),
    )


def _content(outcome: Any) -> _Content:
    if hasattr(outcome, "page_parts"):
        return _Content(*outcome.page_parts())
    if isinstance(outcome, Result):
        return _Content(
            _answer(outcome), _estimates(outcome), result_methods(outcome), run_sheet(outcome)
        )
    if isinstance(outcome, Study):
        return _Content(
            study_answer(outcome),
            study_table(outcome),
            study_methods(outcome),
            study_sheet(outcome),
        )
    methods = getattr(outcome, "methods", None) or f"The results were computed with {SOFTWARE}."
    return _Content(outcome.message, table_of(outcome.to_frame()), methods, figure=outcome.plot())


def _answer(result: Result) -> str:
    estimates = [one for one in result.estimates.values() if one.value is not None]
    if result.status == "ok":
        findings = _findings(estimates, sure=True)
        return f"{findings[0].upper()}{findings[1:]}."
    because = SHORTFALLS[result.status]
    # A drifting output has no steady-state value for a number to be a guess at.
    if not estimates or result.status == "no_steady_state":
        return f"There is no answer, because {because}."
    return (
        f"There is no firm answer, because {because}; "
        f"provisionally, {_findings(estimates, sure=False)}."
    )


def _findings(estimates: Sequence[Estimate], *, sure: bool) -> str:
    shown = estimates if len(estimates) <= _MOST_IN_ANSWER else estimates[:1]
    clauses = []
    for one in shown:
        value, low, high = _numbers(one)
        level = percent(one._evidence.confidence)
        clauses.append(
            f"{subject(one)} is {value} ({level} interval {low} to {high})"
            if sure
            else f"{subject(one)} is about {value}"
        )
    if rest := len(estimates) - len(shown):
        return f"{clauses[0]}, and {rest} more estimates are in the table"
    return listed(clauses)


def _numbers(one: Estimate) -> list[str | None]:
    """The value and its bounds, to the digits that the interval supports."""
    if one.value is None or one.low is None or one.high is None:
        return [None if one.value is None else f"{one.value:.10g}", None, None]
    side = max(one.value - one.low, one.high - one.value)
    return [rounded(number, side) for number in (one.value, one.low, one.high)]


def _estimates(result: Result) -> Table:
    rows = [
        [name, *_numbers(one), one.status, one.observations, one.discarded, one.method]
        for name, one in result.estimates.items()
    ]
    header = ["target", "value", "low", "high", "status", "observations", "discarded", "method"]
    return Table(header, rows)


def _embedded(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(alone=alone, embedded=_embedded, readable=readable)
    source = files("steadysim._report").joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(source)
