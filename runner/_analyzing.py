"""`steadysim.analyze`."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from steadysim._arrays import chunks_of, split_series
from steadysim._core.loop import Watcher, execute
from steadysim._core.plan import Plan
from steadysim._core.settings import Settings
from steadysim._core.targets import MethodChoice, Target
from steadysim._errors import InputError, unknown
from steadysim._model import as_json
from steadysim._progress import run_display
from steadysim._recorded import RecordedSource
from steadysim._result import Result
from steadysim.analyzers._protocol import DEFAULT_CONFIDENCE
from steadysim.models._source import Chunk, Opener

if TYPE_CHECKING:
    from steadysim._files import Table

# A table this short more often holds one result for each run than a series.
_FEW_ROWS = 128


def analyze(
    data: Any,
    *,
    estimate: str | int | Iterable[str | int] | None = None,
    precision: float | str | None = None,
    abs_precision: float | None = None,
    confidence: float | str = DEFAULT_CONFIDENCE,
    method: MethodChoice = "auto",
    warmup: str | int = "auto",
    min_observations: int | None = None,
    max_observations: int | None = None,
    max_seconds: float | None = None,
    replications: bool = False,
    time: str | int | None = None,
    end_time: float | None = None,
    where: Mapping[str, object] | None = None,
    by: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = None,
    sheet: str | int | None = None,
    progress: bool | None = None,
) -> Result:
    """Remove the warm-up from recorded data, and give intervals for what is left.

    All of the data is used. A precision does not stop the reading: the result says whether it is
    met, or how much more data it needs. Options that `run` has too mean the same here.

    Args:
        data: An array, a Series or an iterable of chunks, which is the output `x` (a named Series
            keeps its name); or a table: a DataFrame, a path, or `"-"` for standard input.
        estimate: Targets such as `"x:p95"`. In a table, column names or numbers from 1.
        replications: Each row is an independent run: one result, or a whole series in a 2-D array.
        time: A table's time column, which makes the values a time-weighted level.
        end_time: When the level's last value ended.
        where: Keep only the rows with these values, by column.
        by: Analyse the rows for each value of this column separately.
        encoding, delimiter, decimal, header, sheet: Settle what a file leaves ambiguous.
    """
    if isinstance(estimate, int) or not isinstance(estimate, str | None):
        names = estimate if isinstance(estimate, Iterable) else [estimate]
        estimate = [str(name) if isinstance(name, int) else name for name in names]
    settings = Settings.checked(
        estimate=estimate,
        precision=precision,
        abs_precision=abs_precision,
        confidence=confidence,
        method=method,
        warmup=warmup,
        min_observations=min_observations,
        max_observations=max_observations,
        max_seconds=max_seconds,
    )
    reading = {
        "time": time,
        "end_time": end_time,
        "where": where,
        "by": by,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header": header,
        "sheet": sheet,
    }
    reading = {name: value for name, value in reading.items() if value is not None}
    with run_display(progress) as watcher:
        if _is_table(data):
            return _analyze_table(data, settings, reading, replications, watcher)
        if reading:
            raise InputError(f"{next(iter(reading))} applies to a file or a DataFrame only.")
        result = execute(_array_plan(data, settings, replications), 0, watcher=watcher)
    if result.status == "stalled" and not any(e.observations for e in result.estimates.values()):
        raise InputError("There are no values to analyse.")
    return result


def _is_table(data: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(data, str | os.PathLike) or bool(
        pandas and isinstance(data, pandas.DataFrame)
    )


def _plan(opener: Opener, settings: Settings, origin: Mapping[str, Any], independent: bool) -> Plan:
    if not independent:
        return Plan(opener, settings, origin, recorded=True)
    if settings.warmup == "auto":
        settings = replace(settings, warmup=0)
    origin = {**origin, "replications": True}
    return Plan(opener, settings, origin, recorded=True, independent=True, unit="replications")


def _array_plan(data: Any, settings: Settings, replications: bool) -> Plan:
    if isinstance(data, Mapping):
        raise InputError("data is a mapping. Pass one of its series, or make it a DataFrame.")
    several = split_series(data, replications=replications)
    label = getattr(data, "name", None)
    names = [label, "x"] if isinstance(label, str) and hasattr(data, "__array__") else ["x"]
    name = Target.parse(settings.estimate[0], names).output if settings.estimate else names[0]
    if name not in names:
        raise unknown("output", name, names)

    def opener(seed: int, engine: int, select: object) -> RecordedSource:
        return RecordedSource({name: False}, chunks_of(several[engine], name))

    settings = replace(settings, engines=len(several))
    return _plan(opener, settings, {}, replications and len(several) == 1)


def _analyze_table(
    data: Any,
    settings: Settings,
    reading: Mapping[str, Any],
    replications: bool,
    watcher: Watcher | None,
) -> Result:
    from steadysim._files import FileOptions, open_table

    options = FileOptions(**reading)
    with open_table(data, settings.estimate, options) as table:
        if replications and any(table.outputs.values()):
            raise InputError("Rows cannot be both independent replications and a level in time.")
        groups = _Groups(table, options.by)
        file = os.fspath(data) if isinstance(data, str | os.PathLike) else None
        origin = as_json(
            {"data": file, **{k: v for k, v in asdict(options).items() if k in reading}}
        )
        plan = _plan(groups.open, settings, origin, replications)
        result = execute(replace(plan, targets_of=groups.targets.__getitem__), 0, watcher=watcher)
    if not result.estimates:
        raise InputError(" ".join(["There are no values to analyse.", *table.notes]))
    notes = list(table.notes)
    rows = max((one.observations for one in result.estimates.values()), default=0)
    as_tallies = not replications and not any(table.outputs.values())
    if result.status == "exhausted" and as_tallies and rows < _FEW_ROWS:
        notes.append("If each row is the result of one independent run, give --replications.")
    return replace(result, message=" ".join([result.message, *notes]))


class _Groups:
    """Makes each column of each `by` group an output of its own, such as `wait[run=2]`."""

    def __init__(self, table: "Table", by: str | int | None) -> None:
        self._table, self._by = table, by
        self._wanted = [
            (text, Target.of(text, *parts), parts[1]) for text, parts in table.targets.items()
        ]
        self.targets: dict[str, Sequence[Target]] = {}

    def open(self, seed: int, engine: int, select: object) -> RecordedSource:
        known = {} if self._by is not None else self._table.outputs
        outputs = {self._output(column, None): is_level for column, is_level in known.items()}
        return RecordedSource(outputs, self._stream())

    def _stream(self) -> Iterator[dict[str, Chunk]]:
        for group, chunks in self._table:
            yield {self._output(column, group): chunk for column, chunk in chunks.items()}

    def _output(self, column: str, group: str | None) -> str:
        tag = "" if self._by is None else f"[{self._by}={group}]"
        output = column + tag
        if output not in self.targets:
            self.targets[output] = [
                replace(target, output=output, name=_tagged(text, tag, suffix))
                for text, target, suffix in self._wanted
                if target.output == column
            ]
        return output


def _tagged(text: str, tag: str, suffix: str) -> str:
    if not suffix:
        return text + tag
    column, colon, written = text.rpartition(":")
    return column + tag + colon + written
