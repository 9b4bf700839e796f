"""The package as a user installs it. Nothing here uses the network."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"runner": "", "models": "models", "analyzers": "analyzers", "scenarios": "scenarios"}
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]

USERS_MODELS = """
import atexit, sys

def noise(sim):
    rng = sim.rng("noise")
    sim.feed("x", (rng.normal(5, 1, 1000) for _ in iter(int, 1)))

@atexit.register
def say_what_was_used():
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "steadysim":
            print(module.__file__, file=sys.stderr)
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def from_wheel(source):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def from_git(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in ("init", "add .", "commit --no-gpg-sign -m test"):
        call(*git, *step.split())
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("requirement", [from_wheel, from_git])
def test_an_installed_copy_runs_beside_a_users_models_py(tmp_path, requirement):
    source, target, work = tmp_path / "source", tmp_path / "target", tmp_path / "work"
    for folder in PACKAGES:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", target, requirement(source))

    assert {path.name.partition("-")[0] for path in target.iterdir()} == {"bin", "steadysim"}
    for folder, package in PACKAGES.items():
        for path in (source / folder).rglob("*.*"):
            assert (target / "steadysim" / package / path.relative_to(source / folder)).exists()

    work.mkdir()
    (work / "models.py").write_text(USERS_MODELS)
    command = shutil.which("steadysim", path=target / "bin")
    # The working folder comes first, as it does for a user's script or notebook.
    place = {"cwd": work, "env": os.environ | {"PYTHONPATH": f"{work}{os.pathsep}{target}"}}
    done = call(command, "run", "models.py:noise", "--seed", "1", "--json", **place)
    assert json.loads(done.stdout)["estimates"]["x"]["value"] == pytest.approx(5, rel=0.05)
    used = [Path(line) for line in done.stderr.splitlines()]
    assert target / "steadysim/models/__init__.py" in used
    assert all(path.is_relative_to(target) for path in used)

    study = "run calibration-replications --runs 1 --seed 1 --workers 1 --json"
    found = json.loads(call(command, *study.split(), **place).stdout)
    assert len(found["cells"]) == 4
    assert all(case["model"].startswith(str(target)) for case in found["options"]["cases"])
