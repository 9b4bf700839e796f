import inspect

import pytest

import steadysim
from steadysim._cli.flags import to_options, with_flags
from steadysim._cli.parser import COMMANDS, parse
from steadysim._scenario.kinds import KINDS


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("-0.5", -0.5),
        ("1e6", 1e6),
        ("inf", float("inf")),
        ("true", True),
        ("False", False),
        ("None", None),
        ("fifo", "fifo"),
        ("nan", "nan"),
        ("", ""),
        ("'3'", "3"),
        ("a=b", "a=b"),
        ("Smith, J.", "Smith, J."),
        ("[]", []),
        ("[2, 1,2]", [2, 1, 2]),
        ("[[0,0.5],[1,0]]", [[0, 0.5], [1, 0]]),
        ("[a,'b,c']", ["a", "b,c"]),
    ],
)
def test_set_reads_values(text, value):
    found = to_options({"params": [f"p={text}"]})["params"]["p"]
    assert (found, type(found)) == (value, type(value))


def test_commas_make_grids_in_a_study():
    words = "coverage m --set a=1,2 --set b=[1,2] --set c=[1],[2] --set d=x --method iid,area"
    words += " --precision 5%,none --warmup mser,1e3 --estimate p,q --estimate r --truth -1e-3"
    assert to_options(parse(words.split()).flags, KINDS["coverage"].grids) == {
        "params": {"a": [1, 2], "b": [[1, 2]], "c": [[1], [2]], "d": "x"},
        "method": ["iid", "area"],
        "precision": ["5%", None],
        "warmup": ["mser", 1000],
        "estimate": ["p", "q", "r"],
        "truth": -0.001,
    }


def test_truth_by_target():
    assert to_options({"truth": ["a=1,a:p95=2", "b=3"]})["truth"] == {"a": 1, "a:p95": 2, "b": 3}


def test_a_long_seed_keeps_every_digit():
    assert to_options({"seed": [str(2**64 + 1)]})["seed"] == 2**64 + 1


@pytest.mark.parametrize("name", ["run", "replicate", "coverage", "analyze"])
def test_every_argument_has_a_flag(name):
    _, *arguments = inspect.signature(getattr(steadysim, name)).parameters
    flags = {key for group in COMMANDS[name].groups.values() for key in group}
    refused = {"max_seconds"} if name == "coverage" else set()
    assert set(arguments) - flags == refused
    assert name == "run" or flags <= set(arguments)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Raise min_observations.", "Raise --min-observations."),
        ("Set abs_precision (--abs-precision) to it.", "Set --abs-precision to it."),
        ("Set precision, abs_precision or more", "Set --precision, --abs-precision or more"),
        ("seed must be whole. Use engines=1.", "--seed must be whole. Use --engines 1."),
        ("The model's max_runs isn't met", "The model's --max-runs isn't met"),
    ],
)
def test_messages_name_flags(message, shown):
    assert with_flags(message) == shown


@pytest.mark.parametrize(
    "message",
    [
        "'max_seconds' has no values.",
        "Choose from: batch_size, max_runs.",
        "out/max_runs.csv or max_runs.csv or my_max_runs",
        "The columns are start_time, end_time.",
        "The precision is met (seed 1).",
    ],
)
def test_messages_keep_users_names(message):
    assert with_flags(message) == message
