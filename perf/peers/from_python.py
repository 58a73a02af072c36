"""Races the owlfast package against its peers in one process, beside NumPy's own BLAS, and prints tables.

from_python.py FILE.mat...
"""

import ctypes
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import peers
import problems
import sparse_data
from peers import Array
from race import SAME_OBJECTIVE, SHAPES
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

import owlfast
from owlfast import _abi, _arrays

TURNS = 5
SECONDS_A_TURN = 0.3
COUNT = 50


def in_turns(*jobs: Callable[[], object]) -> list[float]:
    """The median time of each job. They take turns, which a noisy machine slows alike."""

    def turn(job: Callable[[], object]) -> float:
        times: list[float] = []
        end = time.perf_counter() + SECONDS_A_TURN
        while (start := time.perf_counter()) < end:
            job()
            times.append(time.perf_counter() - start)
        return float(np.median(times))

    return list(np.median([[turn(job) for job in jobs] for _ in range(TURNS)], axis=0))


def versus(ours: float, theirs: float) -> str:
    return f"{show(theirs)} ({theirs / ours:.1f}×)"


def bare_solve(a: Array, y: Array) -> Callable[[], object]:
    """The C library's solve that allocates nothing, with all its arguments made beforehand."""
    solver, z = ctypes.c_void_p(), np.empty((a.shape[1], y.shape[1]))
    _abi.library.owl_solver_create(_arrays.matrix(a, a.dtype, "A"), None, solver, None)
    answer = _abi.Answer(size=ctypes.sizeof(_abi.Answer), z=z.ctypes.data)
    solve = partial(_abi.library.owl_solver_solve, solver, _arrays.matrix(y, y.dtype, "Y"), None, ctypes.byref(answer), None)
    return lambda: (solve(), z)


def print_overhead() -> None:
    heading("a prepared solve", "from C", "from Python", "added", "`recover`, which prepares too")
    for shape in ((10, 20, 2, 3, 2, 0.01), SHAPES[0], (200, 1000, 20, 10, 10, 0.01)):
        problem = problems.planted(*shape)
        once = partial(owlfast.recover, problem.a, problem.y, threads=1)
        jobs = bare_solve(problem.a, problem.y), partial(owlfast.Solver(problem.a).solve, problem.y), once
        pairs = np.empty((3000, 3))
        for trial, side in np.ndindex(pairs.shape):
            start = time.perf_counter()
            jobs[side]()
            pairs[trial, side] = time.perf_counter() - start
        times = [*np.median(pairs[:, :2], axis=0), np.median(pairs[:, 1] - pairs[:, 0]), np.median(pairs[:, 2])]
        row("{}×{}, {} rows, K = {}".format(*shape), *(f"{1e6 * seconds:.0f} µs" for seconds in times))


def print_recovery() -> None:
    heading("recovery", "told δ", "told nothing", "block pursuit", "tuned lasso", "two threads", "block pursuit on two")
    for shape in SHAPES:
        problem = problems.planted(*shape)
        a, y, noise = problem.a, problem.y, problem.noise
        told, pursuit = partial(owlfast.recover, a, y, noise=noise), partial(peers.block_pursuit, a, y, noise)
        lasso = peers.tuned_lasso(a, y, noise, set(problem.rows))
        ours, untold, block, tuned = in_turns(partial(told, threads=1), partial(owlfast.recover, a, y, threads=1), pursuit, lasso)
        with threadpool_limits(2):
            two, block_on_two = in_turns(partial(told, threads=2), pursuit)
        mark = "" if told().indices.tolist() == problem.rows else " (wrong rows)"
        cells = show(ours) + mark, show(untold), versus(ours, block), versus(ours, tuned), show(two), versus(two, block_on_two)
        row("{}×{}, {} rows, K = {}".format(*shape), *cells)


def print_lasso(tables: list[tuple[str, Array, Array]]) -> None:
    heading("group lasso", "share", "l21", "scikit-learn")
    for name, a, y in tables:
        for share in (0.3, 0.05):
            alpha = float(share * np.linalg.norm(a.T @ y, axis=1).max())
            lasso = partial(owlfast.recover, a, y, method="l21", alpha=alpha, threads=1)
            goal = SAME_OBJECTIVE * peers.objective(a, y, lasso(optimality=1e-11).Z, alpha)
            (ours,) = in_turns(lasso)
            mark = "" if peers.objective(a, y, lasso().Z, alpha) <= goal else " (short of the objective)"
            row(name, share, show(ours) + mark, versus(ours, peers.lasso_seconds(a, y, alpha, goal)))


def print_selection(tables: list[problems.Table]) -> None:
    def race(name: str, select: Callable[..., object], peer: Callable[[], object]) -> None:
        fast, normal, theirs = in_turns(partial(select, effort="fast", threads=1), partial(select, threads=1), peer)
        row(name, show(fast), show(normal), versus(fast, theirs))

    heading("selection", "fast", "normal", "peer")
    for table in [*tables, problems.factors()]:
        x, y = table.data, table.classes
        race(table.name, partial(owlfast.select, x, None, COUNT), partial(peers.pivoted_qr, x, COUNT))
        if y is not None:
            race(f"{table.name}, classes", partial(owlfast.select, x, y, COUNT, ridge=0), partial(peers.ridge_greedy, x, y, COUNT))

    counts, labels = sparse_data.documents(11_000, 150)
    greedy = partial(sparse_data.sparse_greedy, counts, problems.standardized(labels[:, None] == np.unique(labels)), 100)
    race("100 of the sparse documents", partial(owlfast.select, counts, labels, 100, classes=True, ridge=0, loss="squares"), greedy)


if __name__ == "__main__":
    hide_native_libraries()
    read = [problems.read(Path(file)) for file in sys.argv[1:]]
    with threadpool_limits(1):
        print_overhead()
        print_recovery()
        print_lasso([(table.name, table.data, table.classes) for table in read if table.classes is not None])
        print_selection(read)
