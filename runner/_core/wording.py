"""A run's outcome in plain words."""

import math
from collections.abc import Iterator, Sequence

from steadysim._core.plan import Plan
from steadysim._core.settings import Settings
from steadysim._core.standing import Standing
from steadysim._core.stopping import End, Verdict
from steadysim._core.targets import method_name
from steadysim.analyzers._auto.error import FEWEST
from steadysim.analyzers._auto.independent import FEWEST_REPLICATIONS
from steadysim.models._driver import OWN_ENVIRONMENT

_MOST_NAMED = 5
_RECORDS_NOTHING = (
    "Check that it records its outputs, and starts each process with `sim.env.process(...)`. "
    f"{OWN_ENVIRONMENT}"
)
_ENDS_EARLY = (
    "A steady-state model must go on for ever: remove its end, and if it makes its own "
    "environment, hand that over with `sim.env = env`. If it is meant to end, as one day does, "
    "use `replicate`."
)


def percent(fraction: float, digits: int = 6) -> str:
    return f"{float(f'{100 * fraction:.{digits}g}'):g}%"


def rounded(number: float, side: float | None) -> str:
    """`number` to the digits that an interval with sides of `side` supports."""
    if not side or not number:
        return f"{number:.6g}"
    magnitude = math.floor(math.log10(abs(number)))
    digits = min(max(magnitude - math.floor(math.log10(side)) + 2, 3), 17)
    if -5 < magnitude < 15:
        return f"{number:.{max(digits - 1 - magnitude, 0)}f}"
    return f"{number:.{digits - 1}e}"


def roughly(count: int) -> str:
    return f"{int(float(f'{count:.2g}')):,}" if count < 1e12 else f"{count:.1e}"


def precision_asked(settings: Settings) -> str:
    relative = settings.precision and f"±{percent(settings.precision)}"
    absolute = settings.abs_precision and f"±{settings.abs_precision:g}"
    return " or ".join(part for part in (relative, absolute) if part)


def explain(plan: Plan, verdict: Verdict, end: End | None) -> str:
    """Why the run stopped, and what to do about it."""
    settings, culprits = plan.settings, verdict.culprits
    if verdict.status == "ok":
        return " ".join([_success(plan), *_cautions(plan)])
    if verdict.status == "no_steady_state":
        found = {f"{one.target.output!r} {one.drift.description}." for one in culprits if one.drift}
        advice = (
            "The data may end before the warm-up does, or the system may be overloaded."
            if not plan.sequential
            else "A queue does this when its load is 1 or more; so does a clock time, or a running "
            "total or average. If it is only a very long warm-up, raise min_observations."
        )
        return f"There is no steady state in sight: {_some(sorted(found))} {advice}"
    if verdict.status == "stalled":
        stalls = _some([_stall(one, end) for one in culprits])
        return stalls or "No output gets any value. Check that the model records something."
    model_ended = end is End.DATA and not plan.recorded and not plan.independent
    if model_ended and culprits and not any(one.observations for one in culprits):
        names = ", ".join(dict.fromkeys(repr(one.target.output) for one in culprits[:_MOST_NAMED]))
        return f"The model ended with no observations of {names}. {_RECORDS_NOTHING}"
    most = settings.max_observations or 0
    opening = {
        End.INTERRUPT: "The run was interrupted.",
        End.SECONDS: f"The limit of {settings.max_seconds or 0:g} seconds came first.",
        End.OBSERVATIONS: f"The limit of {most:,} {plan.unit} came first.",
    }.get(end or End.DATA, "The data ended first." if plan.recorded else "The model ended first.")
    shortfalls = _some([_shortfall(one) for one in culprits])
    return " ".join(filter(None, [opening, shortfalls, _ENDS_EARLY * model_ended]))


def _success(plan: Plan) -> str:
    settings = plan.settings
    if settings.has_precision:
        opening = "The" if plan.recorded else "The run stopped because the"
        return f"{opening} precision asked for ({precision_asked(settings)}) is met."
    if settings.method != "auto":
        return "The method gave an interval."
    return "The data passed every check, so the result can be trusted."


def _cautions(plan: Plan) -> Iterator[str]:
    """Options under which `ok` means less than it seems to."""
    settings = plan.settings
    if settings.method != "auto":
        yield (
            f"The method {method_name(settings.method)!r} lacks the checks of 'auto', so its "
            "interval may be too narrow."
        )
    if settings.confidence < 0.5 or (settings.precision or 0) > 0.75:
        yield (
            "Were the two mixed up? The confidence, usually 95%, is how often the interval is "
            "right; the precision, often 5%, is how wide it may be."
        )


def _some(sentences: Sequence[str]) -> str:
    rest = len(sentences) - _MOST_NAMED
    return " ".join(sentences[:_MOST_NAMED]) + (f" {rest} more fall short." if rest > 0 else "")


def _stall(one: Standing, end: End | None) -> str:
    name, unit = repr(one.target.output), one.plan.unit
    if one.observations == 0:
        if one.plan.recorded:
            return f"{name} has no values."
        return f"{name} never got a value. Check that the model records it, or estimate another."
    if one.straddles_zero:
        return (
            f"The {one.target.describe()} of {name} is too near zero for a relative precision. "
            "Set abs_precision (--abs-precision) to the error that you can accept."
        )
    if one.is_constant:
        longer = "record more data" if one.plan.recorded else "raise min_observations"
        return (
            f"{name} is constant, or repeats exactly, with mean {one.kept.mean:.12g}, so it has no "
            f"interval. If that is expected, estimate other outputs only; if it should change "
            f"on rare occasions, {longer}."
        )
    if end is End.SILENCE:
        return (
            f"{name} stopped getting values after {one.observations:,} {unit}, while the model "
            "ran on. Check for a deadlock, or for arrivals that end."
        )
    return _shortfall(one)


def _shortfall(one: Standing) -> str:
    name, unit = repr(one.target.name), one.plan.unit
    more = (one.needed or 0) - one.observations
    if one.problem is None:
        need = f"about {roughly(more)} more {unit}" if more > 0 else f"more {unit}"
        return f"{name} needs {need} to reach {precision_asked(one.plan.settings)}."
    sentence = f"The result for {name} cannot be trusted yet: {one.problem}."
    if one.drift or one.side is None:
        return sentence
    # An interval that fails its checks is too narrow, so what it suggests is only a floor.
    more = max(more, one.observations)
    if one.plan.settings.method == "auto":
        fewest = FEWEST_REPLICATIONS if one.plan.independent else FEWEST
        more = max(more, fewest - one.observations + one.discarded)
    return f"{sentence} It needs about {roughly(more)} more {unit}, at least."
