import os
import re
from pathlib import Path

import pytest

from steadysim._scenario.files import ScenarioError, bundled, locate
from steadysim._scenario.scenario import load

STUDY = """\
schema = 1
kind = "coverage"
description = "Größe"
model = "mm1"
precision = "10%"
runs = 100

[params]
load = [0.5, 0.9]
start = 3

[quick]
runs = 5
params.start = 0

[[cases]]
runs = 200

[[cases]]
model = "own/queue.py:model"
precision = "none"
params.load = 0.7
"""


@pytest.fixture
def saved(tmp_path):
    def save(content, name="s.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def test_cases_inherit_the_top_level_and_paths_are_relative_to_the_file(saved, tmp_path):
    own = str(tmp_path / "own/queue.py:model")
    assert load(saved(STUDY)).resolve({}) == [
        {
            "model": "mm1",
            "precision": "10%",
            "runs": 200,
            "params": {"load": [0.5, 0.9], "start": 3},
        },
        {"model": own, "precision": None, "runs": 100, "params": {"load": 0.7, "start": 3}},
    ]


def test_quick_overrides_the_cases_and_flags_override_quick(saved):
    scenario = load(saved(STUDY))
    first, _ = scenario.resolve({}, quick=True)
    assert (first["runs"], first["params"]) == (5, {"load": [0.5, 0.9], "start": 0})
    first, _ = scenario.resolve({"runs": 7, "params": {"load": 0.1}}, quick=True)
    assert (first["runs"], first["params"]) == (7, {"load": 0.1, "start": 0})


def test_cases_that_an_override_makes_equal_run_once(saved):
    scenario = load(saved('model = "mm1"\ncases = [{runs = 1}, {runs = 2}]'), "coverage")
    assert scenario.resolve({"runs": 3}) == [{"model": "mm1", "runs": 3}]


def test_extends_overrides_keys_and_adds_cases(saved):
    saved(STUDY, "base.toml")
    scenario = load(saved('extends = "base.toml"\nruns = 9\n[[cases]]\nmodel = "me2"'))
    assert [case["runs"] for case in scenario.resolve({})] == [200, 9, 9]
    assert scenario.resolve({}, quick=True)[-1]["runs"] == 5


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_as_people_save_them(saved, encoding, ending):
    clean = load(saved(STUDY))
    assert load(saved(STUDY.replace("\n", ending).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('precison = "5%"', "Unknown key 'precison'. Did you mean 'precision'?"),
        ("[parms]\nload = 1", "Did you mean 'params'?"),
        ("[quick]\nsede = 1", "in [quick]: Unknown key 'sede'. Did you mean 'seed'?"),
        ('kind = "coverage"\ncases = [{}, {truht = 1}]', "in case 2: Unknown key 'truht'"),
        ('kind = "coverage"\ncases = [{seed = 1}]', "belongs at the top"),
        ('kind = "coverage"\ncases = [1]', "cases must be one or more [[cases]] tables"),
        ('kind = "coverage"\nruns = true', "runs must be a whole number, not True"),
        ('kind = "coverage"\nmethod = ["iid", 3]', "method must be text, not 3"),
        ('kind = "coverage"\ntruth = {x = "1"}', "truth must be a number"),
        ('kind = "coverage"\ncases = [{model = "mm1"}, {}]', "'model' is missing for case 2"),
        ("runs = 5", 'It is a key of kind = "coverage"'),
        ('kind = "covrage"', "Did you mean 'coverage'?"),
        ("precision = [0.1, 0.2]", "precision must be a fraction"),
        ('seed = "1"', "seed must be a whole number"),
        ("params = 3", "params must be a table"),
        ("quick = 3", "quick must be a table"),
        ("estimate = []", "estimate must be text"),
        ("schema = 2\nfuture = 1", "schema = 2, but this steadysim reads schema 1"),
        ('schema = "1"', "schema must be a whole number"),
        ("\n[params", "not valid TOML"),
        ("\nprecision = 5%", "(at line 2, column 14). Text needs quotes"),
        ('extends = "s.toml"', "extends itself"),
        ('kind = "run"\nextends = "calibration"', "is 'coverage'"),
        ("", "'model' is missing"),
        ('\ndescription = "Größe"'.encode("cp1252"), "line 2: this is not UTF-8"),
        pytest.param("#" * 2**21, "too large", id="huge"),
    ],
)
def test_faults_are_named_with_their_file(saved, content, words):
    with pytest.raises(ScenarioError, match=re.escape(words)) as caught:
        load(saved(content)).resolve({})
    assert "s.toml" in str(caught.value)


def test_a_local_file_comes_before_a_bundled_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    local = "scenarios/calibration.toml"
    assert locate(local) == locate("calibration") == bundled()["calibration"]
    os.mkdir("scenarios")
    Path(local).touch()
    assert locate(local) == Path(local)
