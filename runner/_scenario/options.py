"""Every option by name: each is a key of scenario files, a flag, or both.

Only types are checked here. The functions that take the options check their ranges.
"""

from collections.abc import Callable
from typing import Any, NamedTuple


class Type(NamedTuple):
    expected: str
    accepts: Callable[[Any], bool]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_count(value: Any) -> bool:
    return _is_number(value) and value % 1 == 0


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_truth(value: Any) -> bool:
    return all(map(_is_number, value.values() if isinstance(value, dict) else [value]))


TEXT = Type("text", _is_text)
NUMBER = Type("a number", _is_number)
COUNT = Type("a whole number", _is_count)
FRACTION = Type('a fraction such as 0.05 or "5%"', lambda one: _is_number(one) or _is_text(one))
RULE = Type("a rule's name or a whole number", lambda one: _is_count(one) or _is_text(one))
SWITCH = Type("true or false", lambda one: isinstance(one, bool))
TABLE = Type("a table", lambda one: isinstance(one, dict))
TRUTH = Type("a number, or one for each target", _is_truth)


class Option(NamedTuple):
    type: Type
    metavar: str
    help: str
    # Whether it takes a list, or a repeated flag, even where it makes no grid.
    repeats: bool = False
    # Whether "none" turns it off.
    optional: bool = False


OPTIONS = {
    "model": Option(TEXT, "MODEL", "a built-in's name, or file.py:function"),
    "function": Option(TEXT, "FUNCTION", "file.py:function"),
    "params": Option(TABLE, "NAME=VALUE", "set a parameter of the model; repeatable"),
    "estimate": Option(
        TEXT, "TARGET", "such as wait, wait:variance or wait:p95; repeatable", repeats=True
    ),
    "precision": Option(
        FRACTION, "SHARE", "the interval's longer side: 5%, 0.05 or none (5%)", optional=True
    ),
    "abs_precision": Option(NUMBER, "WIDTH", "the same in the output's units", optional=True),
    "confidence": Option(FRACTION, "LEVEL", "how often the interval holds the truth (95%)"),
    "method": Option(TEXT, "NAME", "how to estimate; see `steadysim list` (auto)"),
    "warmup": Option(RULE, "RULE", "auto, mser, schruben, or a count to discard (auto)"),
    "seed": Option(COUNT, "N", "repeats a run (drawn and reported)"),
    "min_observations": Option(COUNT, "N", "never stop with fewer", optional=True),
    "max_observations": Option(COUNT, "N", "stop at this many, such as 1e6", optional=True),
    "max_seconds": Option(NUMBER, "SECONDS", "stop after this long", optional=True),
    "backend": Option(TEXT, "NAME", "simpy, compiled or auto (auto)"),
    "engines": Option(COUNT, "N", "independent copies pooled into one interval (1)"),
    "workers": Option(COUNT, "N", "processes to use (one for each core)"),
    "cluster": Option(TEXT, "ADDRESS", "a Dask scheduler to run on", optional=True),
    "progress": Option(SWITCH, "", "show progress on standard error (on a terminal)"),
    # Studies
    "truth": Option(TRUTH, "VALUE", "the true value, or TARGET=VALUE (a built-in's exact answer)"),
    "runs": Option(COUNT, "N", "a fixed number of runs in each cell", optional=True),
    "half_width": Option(FRACTION, "WIDTH", "of the interval for the coverage (0.01)"),
    "min_misses": Option(COUNT, "N", "misses to collect in each cell (200)"),
    "max_runs": Option(COUNT, "N", "ends a cell that misses too seldom"),
    "replications": Option(SWITCH, "", "each observation is an independent replication"),
    "store": Option(TEXT, "FILE", "keeps finished runs, so that a study resumes", optional=True),
    # Files
    "time": Option(TEXT, "COLUMN", "makes the values a time-weighted level"),
    "end_time": Option(NUMBER, "TIME", "when the level's last value ended"),
    "where": Option(TABLE, "COLUMN=VALUE", "keep only these rows; repeatable"),
    "by": Option(TEXT, "COLUMN", "analyse the rows for each of its values separately"),
    "encoding": Option(TEXT, "NAME", "such as utf-16 or cp1252 (detected)"),
    "delimiter": Option(TEXT, "MARK", "such as ';', tab or space (detected)"),
    "decimal": Option(TEXT, "MARK", "'.' or ',' (detected)"),
    "header": Option(TEXT, "LINE", "the header's line number, or none (detected)"),
    "sheet": Option(TEXT, "NAME", "a workbook's sheet, or its number from 1"),
    # Bias tests
    "observations": Option(COUNT, "N", "the length of each run of the model (10000)"),
    "direction": Option(TEXT, "SIGN", "the bias suspected: negative, positive or both (negative)"),
    "batch_size": Option(COUNT, "N", "test the means of this many observations (1)"),
    # Studies of bias tests and of estimators
    "test": Option(TEXT, "NAME", "the bias tests to study (all)"),
    "copies": Option(COUNT, "N", "independent replications that make up one run (1)"),
    "batches": Option(COUNT, "N", "for the methods that take a number of batches", optional=True),
    "label": Option(TEXT, "TEXT", "names a case in tables and pictures"),
    "published": Option(TEXT, "FILE", "a CSV of figures to show beside ours", optional=True),
}

BIAS_TESTS = {
    "maximum": "Schruben's test: the peak of the standardized sequence",
    "half-split": "That peak in the first half against the last; needs no estimate of σ²",
    "weighted-sum": "The area under the standardized sequence, against σ",
    "transient-bm": "σ² from batch means, in the first half against the last",
    "transient-area": "The same with σ² from areas",
    "transient-max": "The same with σ² from peaks",
    "transient-bm+area": "Batch means and areas together",
    "transient-bm+max": "Batch means and peaks together",
}


def none_if_off(option: Option, value: Any) -> Any:
    """Neither TOML nor a shell has a None."""
    is_off = option.optional and isinstance(value, str) and value.strip().lower() == "none"
    return None if is_off else value
