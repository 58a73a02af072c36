"""Races proofs against R's leaps, and tries what can be proved within the default minute. One thread.

proofs.py RSCRIPT FILE...
"""

import itertools
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import problems
from peers import Array
from sklearn.datasets import load_diabetes
from sweep import least_times
from tool import heading, hide_native_libraries, row, show

import owlfast

COLUMNS = 40
COUNT = 10
SEEDS = range(30)
prove = partial(owlfast.select, prove=True, loss="squares", threads=1)


def regression(seed: int) -> tuple[Array, Array]:
    """From 60 to 2,000 rows, with neighbouring columns correlated by up to 0.9, and from no signal to a clear one."""
    random = np.random.default_rng([50_000, seed])
    rows, correlation = int(np.exp(random.uniform(np.log(60), np.log(2000)))), random.uniform(0, 0.9)
    lags = np.abs(np.subtract.outer(np.arange(COLUMNS), np.arange(COLUMNS)))
    data = random.multivariate_normal(np.zeros(COLUMNS), correlation**lags, rows)
    effects = random.normal(size=COLUMNS) * (random.random(COLUMNS) < random.uniform(0.1, 1)) * random.choice([0, 0.1, 1])
    return data, data @ effects + random.normal(size=rows)


def print_leaps(rscript: str, file: Path) -> None:
    times, same = [], 0
    for seed in SEEDS:
        data, target = regression(seed)
        np.savetxt(file, np.column_stack([data, target]), delimiter=",")
        command = [rscript, str(Path(__file__).with_name("leaps.R")), str(file), str(COUNT)]
        theirs, *columns = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        job = partial(prove, data, target, COUNT, ridge=0)
        same += job().proved and sorted(job().indices) == sorted(map(int, columns))
        times.append((float(theirs), *least_times(job)))

    leaps, ours = np.transpose(times)
    heading("the same set", "leaps, median", "ours", "our speed over its, geometric mean", "worst")
    mean, worst = np.exp(np.log(leaps / ours).mean()), np.min(leaps / ours)
    row(f"{same} of {len(SEEDS)}", show(np.median(leaps)), show(np.median(ours)), f"{mean:.0f}×", f"{worst:.1f}×")


def jobs(files: Sequence[Path]) -> Iterator[tuple[str, Array, Array | None, float]]:
    data, target = load_diabetes(return_X_y=True)
    data = problems.standardized(data)

    # The second column has two values, so its square adds nothing.
    products = [data[:, i] * data[:, j] for i, j in itertools.combinations_with_replacement(range(data.shape[1]), 2) if (i, j) != (1, 1)]
    for share in (0.1, 0):
        yield "diabetes with squares and products", np.column_stack([data, *products]), target, share
    for table in map(problems.read, files):
        if table.data.shape[1] > len(table.data):
            yield from ((table.name, table.data, table.classes, share) for share in (1, 0.1))
        else:
            yield f"{table.name}, no targets", table.data, None, 0


def print_reach(files: Sequence[Path]) -> None:
    heading("table", "shape", "ridge", "5 columns", "10 columns")
    for name, data, targets, share in jobs(files):
        cells = []
        for count in (5, 10):
            start = time.perf_counter()
            found = prove(data, targets, count, ridge=share)
            cells.append(show(time.perf_counter() - start) if found.proved else f"a gap of {found.gap:.1%}")
        row(name, "×".join(map(str, data.shape)), share, *cells)


if __name__ == "__main__":
    hide_native_libraries()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        print_leaps(sys.argv[1], Path(scratch) / "table.csv")
    print_reach([Path(file) for file in sys.argv[2:]])
