"""Times jobs that are one step from an easy one beside that neighbour, and jobs beside the same ten times as large. One thread.

cliffs.py [WORD...]

With words, only the jobs whose names hold one of them are run.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import peers
import scipy.sparse
from peers import Array
from problems import planted, standardized
from sweep import least_times
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

import owlfast

Job = Callable[[], object]
Pair = tuple[str, Job, str, Job]
random = np.random.default_rng(50_000)
recover = partial(owlfast.recover, threads=1, time_limit=30)
select = partial(owlfast.select, threads=1, time_limit=30)


def one_signal(m: int, n: int, count: int) -> tuple[Array, Array, float]:
    a = random.standard_normal((m, n)) / np.sqrt(m)
    y = a[:, random.choice(n, count, replace=False)] @ random.standard_normal((count, 1))
    noise = 0.01 * float(np.linalg.norm(y))
    return a, y + noise / np.sqrt(m) * random.standard_normal((m, 1)), noise


def circular(rows: int, columns: int) -> Array:
    return np.asarray(random.standard_normal((rows, columns)) + 1j * random.standard_normal((rows, columns)))


def table(rows: int, columns: int, outputs: int = 1) -> tuple[Array, Array]:
    x = random.standard_normal((rows, columns))
    return x, x[:, :5] @ random.standard_normal((5, outputs)) + random.standard_normal((rows, outputs))


def categories(rows: int, count: int, levels: int) -> tuple[Any, Array]:
    codes = random.integers(levels, size=(rows, count))
    frame = pd.DataFrame({f"c{i}": pd.Categorical(codes[:, i]) for i in range(count)})
    return frame, random.standard_normal((2, levels))[[0, 1], codes[:, :2]].sum(axis=1) + random.standard_normal(rows)


def classes(rows: int, count: int) -> Job:
    labels = random.integers(count, size=rows)
    data = random.standard_normal((count, 20))[labels] + random.standard_normal((rows, 20))
    return partial(select, data, labels, 5, classes=True, loss="squares")


def recoveries() -> Iterator[Pair]:
    a, y, noise = one_signal(400, 4000, 40)
    yield "One signal, 400×4000, told δ", partial(recover, a, y, noise=noise), "block pursuit", partial(peers.block_pursuit, a, y, noise)
    a, y, noise = one_signal(100, 400, 10)
    yield "One signal, 100×400, told nothing", partial(recover, a, y), "told δ", partial(recover, a, y, noise=noise)
    easy = planted(80, 300, 15, 12, 12, 0.02)
    pursuit = partial(peers.block_pursuit, easy.a, easy.y, easy.noise)
    yield "80×300, 15 rows, K = 12", partial(recover, easy.a, easy.y, noise=easy.noise), "block pursuit", pursuit

    wide = planted(300, 5000, 10, 20, 10, 0.005)
    sparse = scipy.sparse.random_array((1000, 20_000), density=0.01, format="csc", rng=random, data_sampler=random.standard_normal)
    seen = sparse[:, :10] @ random.standard_normal((10, 20)) + 0.01 * random.standard_normal((1000, 20))
    for name, a, y in (("300×5000", wide.a, wide.y), ("sparse 1000×20,000", sparse, seen)):
        yield f"Centred Y, {name}", partial(recover, a, y - y.mean(axis=1, keepdims=True)), "Y as it was", partial(recover, a, y)
        yield f"A repeated signal, {name}", partial(recover, a, np.c_[y, y[:, 0]]), "Y as it was", partial(recover, a, y)

    for m, n, signals in ((400, 4000, 30), (1000, 10_000, 10)):
        a = circular(m, n) / np.sqrt(m)
        y = a[:, :30] @ circular(30, signals) + 0.01 * circular(m, signals)
        single, double = partial(recover, a.astype(np.complex64), y.astype(np.complex64)), partial(recover, a, y)
        same = "the same rows" if np.array_equal(single().indices, double().indices) else "other rows"
        yield f"`complex64`, {m}×{n}, K = {signals}", single, f"`complex128`: {same}", double

    paper = planted(51, 128, 30, 30, 10, 0.1)
    yield "Noise alone, 51×128", partial(recover, paper.a, random.standard_normal((51, 30))), "30 rows", partial(recover, paper.a, paper.y)


def penalties() -> Iterator[Pair]:
    small = planted(30, 60, 6, 8, 4, 0.02)
    owl = partial(recover, small.a, small.y, method="owl", noise=small.noise)
    yield "`owl` with `keep`, 30×60", partial(owl, keep=[0, 1]), "without", owl
    escapes = np.array([[0.2, 1, 0, 0, 0], [0.2, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    far = np.array([20.0, -4, -4, 1, 1])
    at_alpha = partial(recover, escapes, np.array([0.0, 0, 1, 1]), method="owl", alpha=0.01)
    yield "`owl` at an α with no minimiser", partial(at_alpha, gamma=0, start=far), "γ = 0.1", partial(at_alpha, gamma=0.1, start=far)

    dense = random.standard_normal((200, 2000)) / np.sqrt(200)
    sparse = scipy.sparse.random_array((2000, 20_000), density=0.005, format="csc", rng=random, data_sampler=random.standard_normal)
    for method in ("l21", "owl"):
        for name, a in (("200×2000", dense), ("sparse 2000×20,000", sparse)):
            y = a[:, :16] @ np.abs(random.standard_normal((16, 10)))
            noise = 0.02 * float(np.linalg.norm(y))
            plain = partial(recover, a, y + noise / np.sqrt(y.size) * random.standard_normal(y.shape), method=method, noise=noise)
            yield f"`{method}` with groups, {name}", partial(plain, group_size=4), "plain rows", plain
            yield f"`{method}` with signs, {name}", partial(plain, nonnegative=True), "plain rows", plain


def selections() -> Iterator[Pair]:
    x, y = table(8000, 4000)
    yield "5 of 8000×4000", partial(select, x, y, 5), "greedy", lambda: peers.ridge_greedy(standardized(x), standardized(y), 5)

    counts = (random.poisson(2, (560, 765)) + 1) * (random.random((560, 765)) < 0.32)
    cells = counts.astype(np.float32)
    wanted = cells[:, :30] @ random.standard_normal(30) + 4 * random.standard_normal(560)
    fit = owlfast.OwlRegressor(threads=1).fit
    yield "`OwlRegressor`, 560×765 as CSR", partial(fit, scipy.sparse.csr_array(cells), wanted), "dense", partial(fit, cells, wanted)

    for fill in (0.5, 0.1, 0.02):
        x, y = table(2000, 1000, 3)
        x = x * (random.random(x.shape) < fill)
        sparse, dense = partial(select, scipy.sparse.csr_array(x), y, 20), partial(select, x, y, 20)
        yield f"20 of 2000×1000, {fill:.0%} full, as CSR", sparse, "dense", dense

    choose = partial(select, categories=True)
    yield "Five categories of 100 levels", partial(choose, *categories(5000, 5, 100)), "of 10", partial(choose, *categories(5000, 5, 10))
    frame, target = categories(891, 6, 4)
    tickets = frame.assign(ticket=pd.Categorical(random.integers(1500, size=891)))
    yield "891 rows, one category nearly unique", partial(choose, tickets, target), "without it", partial(choose, frame, target)

    numbers, wanted = table(50_000, 100)
    plain = pd.DataFrame(numbers).rename(columns=str)
    mixed = plain.assign(flag=numbers[:, 0] > 0, gaps=pd.array(random.integers(9, size=50_000), "Int64"))
    yield "A frame with a Boolean and a nullable column", partial(select, mixed, wanted, 5), "without", partial(select, plain, wanted, 5)


def sizes() -> Iterator[Pair]:
    def tenfold(name: str, make: Callable[[int], Job], size: int) -> Pair:
        return name.format(f"{10 * size:,}"), make(10 * size), f"{size:,}", make(size)

    def recovery(m: int, n: int, signals: int) -> Job:
        problem = planted(m, n, 10, signals, 10, 0.001)
        return partial(recover, problem.a, problem.y)

    def levels(size: int, ridge: float | None = None) -> Job:
        return partial(select, *categories(50_000, 10, size), 3, categories=True, ridge=ridge)

    yield tenfold("Recovery, {} rows", lambda size: recovery(size, 2000, 20), 300)
    yield tenfold("Recovery, {} columns", lambda size: recovery(300, size, 20), 2000)
    yield tenfold("Recovery, {} signals", lambda size: recovery(300, 2000, size), 20)
    yield tenfold("Selection, {} rows", lambda size: partial(select, *table(size, 300), 10), 30_000)
    yield tenfold("Selection, {} columns", lambda size: partial(select, *table(10_000, size), 10), 1000)
    yield tenfold("Selection, {} targets", lambda size: partial(select, *table(10_000, 300, size), 10), 30)
    yield tenfold("Selection by least squares, {} levels", partial(levels, ridge=0), 100)
    yield tenfold("Selection by default, {} levels", levels, 100)
    yield tenfold("Selection by least squares, {} classes", partial(classes, 100_000), 100)


def print_pairs(title: str, pairs: Iterator[Pair], words: list[str]) -> None:
    heading(title, "time", "beside", "its time", "ratio")
    for name, job, other, neighbour in pairs:
        if not words or any(word in name for word in words):
            ours, theirs = least_times(job, neighbour)
            row(name, show(ours), other, show(theirs), f"{ours / theirs:.2f}")


if __name__ == "__main__":
    hide_native_libraries()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        print_pairs("job", (pair for kind in (recoveries, penalties, selections) for pair in kind()), sys.argv[1:])
        print_pairs("ten times the size", sizes(), sys.argv[1:])
