"""The three models of docs/plugging-in.md."""

import re
import runpy
from pathlib import Path

import pytest

import steadysim

GUIDE = Path(__file__).parents[2] / "docs" / "plugging-in.md"
FILES = dict(re.findall(r"```python\n# file: (\S+)\n(.*?)```", GUIDE.read_text(), re.DOTALL))


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, source in FILES.items():
        Path(name).write_text(source)


@pytest.mark.parametrize("name", ["workshop.py", "car_wash.py", "clinic.py"])
def test_five_lines_at_most_are_added_to_a_working_script(name, capsys, monkeypatch, tmp_path):
    lines = FILES[name].splitlines()
    original = [line for line in lines if not line.endswith("# added")]
    assert 0 < len(lines) - len(original) <= 5
    assert not re.search(r"\bsim\b|steadysim", "\n".join(original))
    Path(name).write_text("\n".join(original))
    monkeypatch.syspath_prepend(tmp_path)
    runpy.run_path(name, run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("function", "model", "truth"),
    [
        # Erlang's C formula for M/M/2, Pollaczek and Khinchine's for M/G/1, and a Poisson count.
        (steadysim.run, "workshop.py:model", {"wait": 1 / 3, "repair": 1}),
        (steadysim.run, "car_wash.py:model", {"wait": (1 / 6) * (28 / 3) / (2 * 0.5)}),
        (steadysim.replicate, "clinic.py:one_day", {"patients": 48}),
    ],
)
def test_the_models_give_their_known_answers(function, model, truth):
    result = function(model, precision=0.2, confidence=0.999, seed=1, workers=1)
    assert result.status == "ok"
    for name, value in truth.items():
        assert result[name].low < value < result[name].high
