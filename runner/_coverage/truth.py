"""Finds the true value that a cell's intervals should hold."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

from steadysim._core.targets import Target
from steadysim._errors import InputError
from steadysim._model import Model

Answer = float | Mapping[str, float]
Truth = Answer | Callable[..., Answer] | None


def answer_for(truth: Truth, params: Mapping[str, Any]) -> Answer | None:
    """Call a function with the parameters that it names, or else with all as one mapping."""
    if not callable(truth):
        return truth
    taken = list(inspect.signature(truth).parameters.values())
    if any(one.kind is one.VAR_KEYWORD for one in taken):
        return truth(**params)
    lacking = [one.name for one in taken if one.default is one.empty and one.name not in params]
    if not lacking:
        return truth(**{one.name: params[one.name] for one in taken if one.name in params})
    if lacking == [taken[0].name] and not any(one.name in params for one in taken):
        return truth(dict(params))
    raise InputError(
        f"The truth function takes {lacking[0]!r}, which is no parameter of the model."
    )


def true_value(
    answer: Answer | None, model: Model, params: Mapping[str, Any], estimate: str | None
) -> float:
    value: Any = answer
    if isinstance(answer, Mapping):
        by_target = {str(name).removesuffix(":mean"): one for name, one in answer.items()}
        value = by_target.get((estimate or "").removesuffix(":mean"))
    if value is None and model.built_in and estimate:
        target = Target.parse(estimate)
        value = model.built_in.exact(params, target.output, target.statistic, target.probability)
    if value is None:
        what = f"{estimate!r} in {model.name}" if estimate else model.name
        raise InputError(
            f"The true value of {what} is not known. Give it as truth (--truth): a number, a "
            "mapping by target, or a function of the parameters."
        )
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"truth must be a finite number, not {value!r}.")
    return float(value)
