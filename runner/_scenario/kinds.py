"""The kinds of scenario. To add one, add its row here and its new keys to `OPTIONS`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import steadysim

Cases = Sequence[Mapping[str, Any]]


class Kind(NamedTuple):
    name: str
    # The options that it takes. The first says what is run, and is required.
    keys: Sequence[str]
    # Gives something with a repr, `to_dict()`, `to_frame()`, `plot()`, `message` and `seed`.
    carry_out: Callable[[Cases], Any]
    # The options for which a list makes a grid.
    grids: Collection[str] = ()
    # The options that may differ between [[cases]]. With none, there are no cases.
    case_keys: Collection[str] = ()

    @property
    def subject(self) -> str:
        return self.keys[0]


_TARGETS = ("params", "estimate", "precision", "abs_precision", "confidence", "method")
_STEADY = ("model", *_TARGETS, "warmup", "min_observations", "max_observations")
_PLACE = ("seed", "workers", "cluster", "progress")
_STUDY = ("truth", "runs", "replications", "half_width", "min_misses", "max_runs")
_CELLS = (*_STEADY, "backend", "engines", *_STUDY)
_WHOLE_STUDY = (*_PLACE, "store", "published")
_FIXED_GRIDS = ("params", "estimate", "observations", "copies", "warmup")
_FIXED = ("model", *_FIXED_GRIDS, "runs", "backend", "label")
_TESTS = ("test", "direction", "batch_size")
_ESTIMATORS = ("method", "batches", "confidence")


def _study(cases: Cases) -> Any:
    from steadysim._coverage import run_study

    whole = {key: value for key, value in cases[0].items() if key in _WHOLE_STUDY}
    own = [{key: value for key, value in case.items() if key not in whole} for case in cases]
    if not (path := whole.pop("published", None)):
        return run_study(own, **whole)
    from steadysim._experiments.compared import compared

    return compared(path, own, lambda: run_study(own, **whole))


def _bias_tests(cases: Cases) -> Any:
    from steadysim._experiments.power import study_bias_tests

    return study_bias_tests(cases)


def _estimators(cases: Cases) -> Any:
    from steadysim._experiments.estimators import study_estimators

    return study_estimators(cases)


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            "run",
            (*_STEADY, "max_seconds", "backend", "engines", *_PLACE),
            lambda cases: steadysim.run(**cases[0]),
        ),
        Kind(
            "replicate",
            ("function", *_TARGETS, "min_observations", "max_observations", "max_seconds", *_PLACE),
            lambda cases: steadysim.replicate(**cases[0]),
        ),
        Kind(
            "coverage",
            (*_CELLS, *_WHOLE_STUDY),
            _study,
            grids=(*_TARGETS, "warmup", "engines", "max_observations"),
            case_keys=_CELLS,
        ),
        Kind(
            "bias-tests",
            (*_FIXED, *_TESTS, *_PLACE, "published"),
            _bias_tests,
            grids=(*_FIXED_GRIDS, *_TESTS),
            case_keys=(*_FIXED, *_TESTS),
        ),
        Kind(
            "estimators",
            (*_FIXED, *_ESTIMATORS, "truth", *_PLACE, "published"),
            _estimators,
            grids=(*_FIXED_GRIDS, *_ESTIMATORS),
            case_keys=(*_FIXED, *_ESTIMATORS, "truth"),
        ),
    )
}
