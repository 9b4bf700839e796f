import numpy as np
import pytest


@pytest.fixture
def feeding():
    """Makes a model whose output `x` is `draw(rng, positions)`, a chunk at a time."""

    def make(draw, chunk=10_000):
        def model(sim):
            def chunks(rng=sim.rng("x")):  # noqa: B008
                start = 0
                while True:
                    yield draw(rng, np.arange(start, start + chunk))
                    start += chunk

            sim.feed("x", chunks())

        return model

    return make


@pytest.fixture
def lindley():
    """A user's M/M/1 queue, at any load."""

    def model(sim, load, first_wait=0.0):
        def waits(rng, wait):
            while True:
                walk = np.cumsum(rng.exponential(1, 8192) - rng.exponential(1 / load, 8192))
                chunk = walk - np.minimum(np.minimum.accumulate(walk), -wait)
                wait = chunk[-1]
                yield chunk

        sim.feed("wait", waits(sim.rng("queue"), first_wait))

    return model
