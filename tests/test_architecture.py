"""Which folder may import which, and what is public."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import steadysim

ROOT = Path(__file__).parent.parent
PUBLIC = {
    "steadysim": "Estimate Result Sim Study __version__ analyze bias_tests coverage replicate run",
    "steadysim.analyzers": "Analyzer Interval VarianceParameter variance_parameter",
    "steadysim.models": (
        "Sim ar1 inventory ma1 me2 mh2 mm1 network step stock_ramp telephone timesharing"
    ),
}
ARGUMENTS = {
    "run": "model params estimate precision abs_precision confidence method warmup seed "
    "min_observations max_observations max_seconds backend engines workers cluster progress",
    "analyze": "data estimate precision abs_precision confidence method warmup min_observations "
    "max_observations max_seconds replications time end_time where by encoding delimiter decimal "
    "header sheet progress",
    "replicate": "function params estimate precision abs_precision confidence method seed "
    "min_observations max_observations max_seconds workers cluster progress",
    "coverage": "model truth runs params estimate precision abs_precision confidence method warmup "
    "seed min_observations max_observations max_seconds backend engines replications half_width "
    "min_misses max_runs store workers cluster progress",
    "bias_tests": "data direction batch_size replication",
}


def imports_of(folder):
    """Every dotted name that the folder's files import, at any depth."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def ours(folder):
    return {name for name in imports_of(folder) if name.split(".")[0] == "steadysim"}


@pytest.mark.parametrize("folder", ["analyzers", "models"])
def test_analyzers_and_models_import_nothing_else_of_ours(folder):
    assert {name.split(".")[1] for name in ours(folder)} == {folder}


def test_analyzers_use_no_simulator_files_or_terminal():
    libraries = {name.split(".")[0] for name in imports_of("analyzers")}
    assert not libraries & {"simpy", "rich", "pandas", "matplotlib", "pathlib", "sqlite3"}


def test_scenarios_use_only_the_public_interface():
    assert [name for name in ours("scenarios") if "._" in name] == []


def test_the_runner_does_not_import_scenario_code():
    assert [name for name in ours("runner") if name.startswith("steadysim.scenarios.")] == []


@pytest.mark.parametrize("module", PUBLIC)
def test_the_exported_names_are_these(module):
    found = __import__(module, fromlist=["*"])
    assert sorted(found.__all__) == PUBLIC[module].split()
    assert all(hasattr(found, name) for name in found.__all__)


@pytest.mark.parametrize("folder", ["runner", "analyzers", "models"])
def test_every_module_is_private(folder):
    names = [path.name for path in (ROOT / folder).iterdir() if path.name != "py.typed"]
    assert [name for name in names if not name.startswith("_")] == []


@pytest.mark.parametrize("function", ARGUMENTS)
def test_the_functions_take_these_arguments(function):
    taken = inspect.signature(getattr(steadysim, function)).parameters
    assert set(taken) == set(ARGUMENTS[function].split())


def test_a_simpy_run_imports_no_slow_library():
    code = (
        "import sys, steadysim\n"
        "steadysim.run('mm1', backend='simpy', max_observations=500).to_dict()\n"
        "print(*{'numba', 'pandas', 'statsmodels', 'matplotlib', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
