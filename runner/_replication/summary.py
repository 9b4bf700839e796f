"""Adds to a result what only replications have: their table, and what was missing or left out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from steadysim._replication.batches import Batch
from steadysim._replication.columns import Column
from steadysim._replication.source import ReplicationSource
from steadysim._result import Result

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 12


def completed(result: Result, source: ReplicationSource, batches: Sequence[Batch]) -> Result:
    total, columns = source.position, source.columns
    estimates, missing = {}, {}
    for name, estimate in result.estimates.items():
        output = estimate._evidence.target.output
        if gaps := total - columns[output].count:
            missing[output] = f"{output!r} in {gaps:,}"
            estimate = replace(estimate, details={**estimate.details, "missing": gaps})
        estimates[name] = estimate
    sentences = [_sameness(result, source) or result.message]
    if missing:
        sentences.append(
            f"Of {total:,} replications, some had no number and were not counted: "
            f"{_listed(list(missing.values()))}."
        )
    if result.options["estimate"] is None:
        chosen = source.chosen
        left_out = [f"{n!r} ({_reason(one)})" for n, one in columns.items() if n not in chosen]
        sentences += [f"Left out: {_listed(left_out)}."] if left_out else []
    message = " ".join(sentences)
    return replace(result, message=message, estimates=estimates, replications=_table(batches))


def _sameness(result: Result, source: ReplicationSource) -> str | None:
    metrics = [column for column in source.columns.values() if not column.is_id and column.count]
    if result.status == "ok" or source.position < 2 or not metrics:
        return None
    if any(column.varies or column.count < source.position for column in metrics):
        return None
    same = (
        f"The function gave the same result for every seed, in {source.position:,} replications, "
        "so there is no interval. Check that it uses its seed, and sets no fixed seed itself."
    )
    if result.status != "stalled":
        return f"{result.message} {same}"
    return f"{same} If the result should change on rare occasions, raise min_observations."


def _reason(column: Column) -> str:
    if column.is_text:
        return "not a number"
    if column.is_id:
        return "an id"
    if column.infinite_at is not None:
        return f"infinite with the seed {column.infinite_at}"
    if column.first is None:
        return "always missing"
    return "given only once" if column.count == 1 else f"constant at {column.first:.12g}"


def _listed(items: Sequence[str]) -> str:
    rest = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _table(batches: Sequence[Batch]) -> "pd.DataFrame":
    import pandas as pd

    rows = [row for batch in batches for row in batch.rows]
    seeds = [seed for batch in batches for seed in batch.seeds]
    table = pd.DataFrame(rows, index=pd.RangeIndex(len(rows), name="replication"))
    if "seed" in table:
        returned, name = table.pop("seed"), "returned_seed"
        while name in table:
            name += "_"
        if returned.tolist() != seeds:
            table.insert(0, name, returned)
    table.insert(0, "seed", pd.Series(seeds, dtype="int64"))
    return table
