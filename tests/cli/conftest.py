import json
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

from steadysim._cli import main


class Done(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd):
    def run(line):
        code = main(shlex.split(line))
        return Done(code, *capfd.readouterr())

    return run


@pytest.fixture
def refusal(cli):
    """The one line with which a command is refused."""

    def run(line):
        done = cli(line)
        assert (done.code, done.out) == (2, "")
        assert done.err.startswith("steadysim: error: ")
        assert done.err.count("\n") == 1
        return done.err

    return run


@pytest.fixture
def write():
    return lambda name, text: Path(name).write_text(textwrap.dedent(text), encoding="utf-8")


@pytest.fixture
def _model(write):
    write(
        "model.py",
        """
        import os

        def noise(sim, name="x", mean=5.0, **ignored):
            rng = sim.rng("noise")
            sim.feed(name, (rng.normal(mean, 1, 1000) for _ in iter(int, 1)))

        def chatty(sim):
            print("by print")
            os.write(1, b"by descriptor\\n")
            noise(sim)

        def broken(sim):
            raise ValueError("the model's own fault")

        def day(seed, scale=1.0):
            import random
            return {"cost": scale * random.gauss(10, 1)}
        """,
    )
