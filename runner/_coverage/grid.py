"""Turns a study's arguments into the checked setup of each cell."""

import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from steadysim._core.plan import Plan
from steadysim._core.settings import Settings
from steadysim._core.targets import Target, method_name
from steadysim._coverage.fingerprint import digest, plain
from steadysim._coverage.rule import Rule
from steadysim._coverage.truth import answer_for, true_value
from steadysim._errors import InputError
from steadysim._model import Model, check_params, takes_seed
from steadysim._replication import replication_plan
from steadysim.analyzers._registry import BUILT_IN, plug_ins

# After the parameters and the targets, from the slowest to change to the fastest.
_AXES = (
    "method",
    "warmup",
    "engines",
    "confidence",
    "precision",
    "abs_precision",
    "max_observations",
)


@dataclass(frozen=True)
class Setup:
    """One cell, ready to run."""

    model: Model
    params: Mapping[str, Any]
    plan: Plan
    truth: float
    rule: Rule
    # Cells with the same model and parameters share this key, and so see the same data.
    stream: int

    @property
    def estimate(self) -> str | None:
        """None for a model's only output, whose name shows once the model starts."""
        return self.plan.settings.estimate[0] if self.plan.settings.estimate else None

    def identity(self) -> dict[str, Any]:
        """All that its runs and their verdicts depend on, but for the study's seed."""
        method = self.plan.settings.method
        return self.plan.settings.to_dict() | {
            "model": _short_name(self.model),
            "params": plain(self.params),
            "estimate": self.estimate,
            "replications": self.plan.independent,
            # An exact answer that is computed may differ in its last digits elsewhere.
            "truth": float(f"{self.truth:.10g}"),
            "params_digest": digest(self.params),
            "model_digest": None if self.model.built_in else digest(self.model.function),
            "method_digest": _method_digest(method),
        }


def setups_of(case: Mapping[str, Any], model: Model) -> Iterator[Setup]:
    """The cells of one case, which holds all of `coverage`'s arguments that describe cells."""
    if case["max_seconds"] is not None:
        raise InputError(
            "A study cannot take max_seconds: its runs would depend on the machine's speed, so it "
            "could be neither repeated nor resumed. Set max_observations."
        )
    rule = Rule.checked(*(case[field.name] for field in fields(Rule)))
    replications = _studies_replications(model, case["replications"])
    defaults = _defaults(model.function)
    for params in parameter_grid(model, case["params"], first="seed" if replications else "sim"):
        if model.built_in:
            model.built_in.check(params)
        answer = answer_for(case["truth"], defaults | params)
        estimates = case["estimate"]
        if estimates is None and isinstance(answer, Mapping):
            estimates = list(answer) or None
        axes = {"estimate": estimates} | {name: case[name] for name in _AXES}
        stream = stream_of(model, params)
        for options in combinations({name: choices(name, one) for name, one in axes.items()}):
            settings = Settings.checked(**options, min_observations=case["min_observations"])
            if len(settings.estimate or ()) > 1:
                raise InputError(f"A cell studies one target, not {options['estimate']!r}.")
            if replications:
                plan = replication_plan(model.function, params, settings)
            else:
                plan = model.plan(params, case["backend"], settings)
            estimate = plan.settings.estimate[0] if plan.settings.estimate else None
            plan.new_method(Target.parse_loosely(estimate or "x"))
            truth = true_value(answer, model, params, estimate)
            yield Setup(model, params, plan, truth, rule, stream)


def parameter_grid(
    model: Model, given: Mapping[str, Any] | None, *, first: str
) -> Iterator[dict[str, Any]]:
    """Each set of parameters. `first` is the name of the model's first argument."""
    params, defaults = check_params(model.function, given, first=first), _defaults(model.function)
    return combinations({k: _values(k, v, defaults.get(k)) for k, v in params.items()})


def stream_of(model: Model, params: Mapping[str, Any]) -> int:
    return int(digest([_short_name(model), params]), 16)


def options_of(case: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """The case as JSON can hold it."""
    method = case["method"]
    names = list(map(method_name, choices("method", method)))
    return plain({**case, "model": model.name, "method": names if _is_list(method) else names[0]})


def _studies_replications(model: Model, given: Any) -> bool:
    if not isinstance(given, bool | None):
        raise InputError(
            f"replications must be True, False or None, not {given!r}. For a number, set runs."
        )
    if given and model.built_in:
        raise InputError(f"replications=True needs a function of a seed, not {model.name}.")
    return takes_seed(model.function) if given is None else given


def _short_name(model: Model) -> str:
    """The same for a function as for its file, wherever that lies."""
    return model.name.rpartition(":")[2]


def _method_digest(method: Any) -> str | None:
    if not isinstance(method, str):
        return digest(method)
    built_in = any(method in entries for entries in BUILT_IN.values())
    return None if built_in else digest(plug_ins()[method].load())


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    try:
        _, *taken = inspect.signature(function).parameters.values()
    except ValueError:
        return {}
    return {one.name: one.default for one in taken if one.default is not one.empty}


def combinations(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))


def _values(name: str, given: Any, default: Any) -> list[Any]:
    """A parameter's values. A list is a grid if it is nested deeper than the default."""
    is_grid = (
        isinstance(given, list | range) if default is None else _depth(given) > _depth(default)
    )
    return choices(name, given) if is_grid else [given]


def choices(name: str, given: Any) -> list[Any]:
    if not _is_list(given):
        return [given]
    if not len(given):
        raise InputError(f"The list for {name} is empty, so the study would have no cells.")
    return given.tolist() if isinstance(given, np.ndarray) else list(given)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if _is_list(value) else 0
