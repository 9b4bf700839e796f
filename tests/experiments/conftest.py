import json

import pytest

from steadysim._cli import main


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    """Runs a scenario, given by its name or its text, and gives its cells or else its error."""
    monkeypatch.chdir(tmp_path)

    def run(scenario, flags="", *, code=0, text=False):
        if "=" in scenario:
            (tmp_path / "study.toml").write_text(f"seed = 1\n{scenario}", encoding="utf-8")
            scenario = "study.toml"
        flags = ["--workers", "1", *flags.split(), *["--json"] * (not text)]
        assert main(["run", scenario, *flags]) == code
        out, error = capsys.readouterr()
        return error if code == 2 else out if text else json.loads(out)["cells"]

    return run
