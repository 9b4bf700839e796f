"""Whole series of a fixed length, from any model."""

from collections.abc import Collection
from contextlib import closing
from typing import NamedTuple

import numpy as np

from steadysim._core.loop import BAD_INPUT
from steadysim._coverage.tasks import run_seed
from steadysim._errors import InputError, unknown
from steadysim.models._source import Floats, Opener


class Block(NamedTuple):
    """Arrays by run, copy and observation. Only a level has weights."""

    values: Floats
    weights: Floats | None

    def after(self, warmup: int) -> "Block":
        weights = None if self.weights is None else self.weights[..., warmup:]
        return Block(self.values[..., warmup:], weights)


class Recipe(NamedTuple):
    open: Opener
    stream: int
    # None for a model's only output.
    output: str | None
    observations: int
    copies: int

    def simulate(self, seed: int, runs: range) -> Block:
        shape = (len(runs), self.copies, self.observations)
        values, weights, is_level = np.empty(shape), np.empty(shape), False
        for row, run in enumerate(runs):
            own = run_seed(seed, self.stream, run)
            try:
                for copy in range(self.copies):
                    is_level = self._fill(own, copy, values[row, copy], weights[row, copy])
            except Exception as error:
                if not isinstance(error, BAD_INPUT):
                    error.add_note(f"steadysim: the study's seed is {seed}, and this run's {own}.")
                raise
        return Block(values, weights if is_level else None)

    def _fill(self, seed: int, copy: int, values: Floats, weights: Floats) -> bool:
        """Says whether the output is a level."""
        output, filled = self.output, 0
        with closing(self.open(seed, copy, {output} if output else None)) as source:
            while filled < len(values) and not source.ended and not source.silent:
                chunks = source.advance(source.position + len(values) - filled)
                output = self.output or _only(source.outputs)
                if output is not None and output in chunks:
                    chunk, room = chunks[output], len(values) - filled
                    part = slice(filled, filled + min(len(chunk.values), room))
                    values[part], filled = chunk.values[:room], part.stop
                    if chunk.weights is not None:
                        weights[part] = chunk.weights[:room]
            if output is None:
                raise InputError("The model has no output. Check that it records something.")
            if output not in source.outputs:
                raise unknown("output", output, source.outputs)
            if filled < len(values):
                raise InputError(
                    f"The model gave only {filled:,} of the {len(values):,} observations of "
                    f"{output!r} that each run needs. Let it run longer, or lower observations."
                )
            return source.outputs[output]


def _only(outputs: Collection[str]) -> str | None:
    if len(outputs) > 1:
        raise InputError(f"The model has several outputs ({', '.join(outputs)}). Set estimate.")
    return next(iter(outputs), None)
