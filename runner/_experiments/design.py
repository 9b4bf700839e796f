"""From a scenario's cases to what is simulated, and to what is measured on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from steadysim._core.settings import Settings, count
from steadysim._core.targets import Target
from steadysim._coverage.fingerprint import digest, plain
from steadysim._coverage.grid import choices, combinations, parameter_grid, stream_of
from steadysim._errors import InputError
from steadysim._experiments.series import Block, Recipe
from steadysim._experiments.table import Row, parameter_name
from steadysim._model import Model
from steadysim.models._source import Floats

Case = Mapping[str, Any]

_DEFAULTS: dict[str, Any] = {"observations": 10_000, "copies": 1, "warmup": 0, "backend": "auto"}
_DEFAULT_RUNS = 1000
# A run is held in memory whole.
_MOST_VALUES = 2**25


class Measure(Protocol):
    """What one cell finds out from each run."""

    def measure(self, block: Block) -> Floats:
        """A row of numbers for each run."""

    def example(self, block: Block) -> Floats | None:
        """What the pictures show of the first run."""

    def rows(self, settings: Mapping[str, Any], found: Floats, example: Any) -> list[Row]:
        """The figures from all the runs so far, which may be none."""


class Point(NamedTuple):
    """One point of a case's grid, before the kind's own settings."""

    model: Model
    params: Mapping[str, Any]
    target: Target | None
    # The observations that are left after the warm-up.
    length: int


# Gives each cell at a point: the settings that it adds, and its measure.
Cells = Callable[[Case, Point], Iterable[tuple[Mapping[str, Any], Measure]]]


class Cell(NamedTuple):
    settings: Mapping[str, Any]
    warmup: int
    measure: Measure


@dataclass
class Group:
    """Cells that see the same runs, which are simulated once."""

    recipe: Recipe
    runs: int
    cells: list[Cell] = field(default_factory=list)


def groups_of(cases: Sequence[Case], cells_at: Cells) -> list[Group]:
    groups: dict[str, Group] = {}
    for given in cases:
        case = _DEFAULTS | {key: value for key, value in given.items() if value is not None}
        model, runs = Model.find(case["model"]), count("runs", case.get("runs", _DEFAULT_RUNS))
        axes = {key: choices(key, case.get(key)) for key in ("estimate", "observations", "copies")}
        for params in parameter_grid(model, case.get("params"), first="sim"):
            for options in combinations(axes):
                recipe, target = _recipe(model, params, case["backend"], **options)
                shape = [recipe.output, recipe.observations, recipe.copies, runs]
                identity = digest([model.name, params, case["backend"], shape])
                group = groups.setdefault(identity, Group(recipe, runs))
                shared = {
                    "model": model.name.rpartition(":")[2],
                    "label": case.get("label"),
                    **{parameter_name(name): plain(value) for name, value in params.items()},
                    "estimate": target and target.name,
                    "observations": recipe.observations,
                    "copies": recipe.copies,
                }
                for warmup in choices("warmup", case["warmup"]):
                    point = Point(model, params, target, _length(recipe, warmup))
                    for own, measure in cells_at(case, point):
                        settings = {**shared, "warmup": int(warmup), **own}
                        if all(settings != cell.settings for cell in group.cells):
                            group.cells.append(Cell(settings, int(warmup), measure))
    return list(groups.values())


def _recipe(
    model: Model, params: Case, backend: str, estimate: str | None, observations: int, copies: int
) -> tuple[Recipe, Target | None]:
    observations, copies = count("observations", observations), count("copies", copies)
    if observations * copies > _MOST_VALUES:
        raise InputError(
            f"observations times copies is {observations * copies:,}, but this kind of study keeps "
            f"each run in memory and takes at most {_MOST_VALUES:,}."
        )
    settings = Settings.checked(estimate=estimate, max_observations=observations)
    plan = model.plan(params, backend, settings)
    target = Target.parse_loosely(plan.settings.estimate[0]) if plan.settings.estimate else None
    output = target.output if target else None
    return Recipe(plan.open, stream_of(model, params), output, observations, copies), target


def _length(recipe: Recipe, warmup: Any) -> int:
    if isinstance(warmup, str):
        raise InputError(f"warmup must be a count in this kind of study, not {warmup!r}.")
    length = recipe.observations - count("warmup", warmup, least=0)
    if length < 1:
        raise InputError(f"warmup must be less than the {recipe.observations:,} observations.")
    return length
