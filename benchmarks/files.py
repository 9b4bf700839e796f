"""Analysing a long CSV file: time against pandas.read_csv, and peak memory against length."""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import steadysim

ROWS = 10_000_000
DISTINCT_ROWS = 100_000
REPEATS = 5
SHAPES = {
    "one column": ["wait"],
    "two columns": ["arrival", "wait"],
    "four columns": ["id", "arrival", "wait", "kind"],
}


def write(path: Path, columns: list[str], rows: int) -> None:
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "id": np.arange(DISTINCT_ROWS),
            "arrival": rng.exponential(size=DISTINCT_ROWS).cumsum(),
            "wait": rng.exponential(size=DISTINCT_ROWS),
            "kind": rng.choice(["walk-in", "booked"], size=DISTINCT_ROWS),
        }
    )
    body = frame[columns].to_csv(index=False, header=False)
    with path.open("w") as file:
        file.write(",".join(columns) + "\n")
        file.writelines(body for _ in range(rows // DISTINCT_ROWS))


def read(path: Path) -> int:
    return steadysim.analyze(path, estimate="wait", progress=False)["wait"].observations


def seconds(function: Callable[[Path], object], path: Path) -> tuple[float, float]:
    processor, wall = time.process_time(), time.perf_counter()
    function(path)
    return time.process_time() - processor, time.perf_counter() - wall


def time_ratios(path: Path) -> tuple[float, float]:
    """In processor time and by the clock, since both readers use threads. The best turns count."""
    turns = [(seconds(read, path), seconds(pd.read_csv, path)) for _ in range(REPEATS)]
    ours, theirs = np.min(turns, axis=0)
    processor, wall = ours / theirs
    return processor, wall


def peak_mebibytes(path: Path, rows: int) -> float:
    assert read(path) == rows
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    # Children of a fork server do not inherit this process's own peak.
    context = multiprocessing.get_context("forkserver")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "waits.csv"
        for shape, columns in SHAPES.items():
            for rows in (ROWS // 10, ROWS):
                write(path, columns, rows)
                with context.Pool(1) as pool:
                    peak = pool.apply(peak_mebibytes, (path, rows))
                print(f"{shape}, {rows:,} rows: peak memory {peak:.0f} MiB")
            processor, wall = time_ratios(path)
            print(
                f"{shape}, {ROWS:,} rows: {processor:.2f} times pandas.read_csv in processor "
                f"time, {wall:.2f} by the clock"
            )


if __name__ == "__main__":
    main()
