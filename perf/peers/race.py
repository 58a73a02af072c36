"""Races the owl tool against its peers on one thread, and prints tables.

    race.py OWL RSCRIPT COUNT FILE...
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import peers
import problems
from peers import Array, timed
from problems import Table
from threadpoolctl import threadpool_limits
from tool import Tool, heading, row, show

# M, N, true rows, K, rank and noise.
SHAPES = [(51, 128, 30, 30, 10, 0.1), (400, 4000, 150, 100, 25, 0.05), (2000, 2000, 20, 20, 20, 0.02), (2000, 20_000, 40, 20, 20, 0.01)]
SAME_OBJECTIVE = 1 + 1e-6
OWL_SECONDS = 3
TURNS = 3


def race_recovery(tool: Tool) -> None:
    def ours(*arguments: object, threads: int = 1) -> tuple[Array, float]:
        reply = tool.timed(*arguments, threads=threads)
        return np.array(reply["indices"]), reply["seconds"]

    heading("problem", "told δ", "told nothing", "two threads", "block pursuit", "tuned lasso", "told δ over one AᴴR", "0.5 s limit")
    for shape in SHAPES:
        problem = problems.planted(*shape)
        a, y, noise = problem.a, problem.y, problem.noise
        job = ["recover", tool.save("a.npy", a), tool.save("y.npy", y)]
        runners = [
            partial(ours, *job, "--noise", noise),
            partial(ours, *job),
            partial(ours, *job, "--noise", noise, threads=2),
            partial(timed, partial(peers.block_pursuit, a, y, noise)),
            partial(timed, peers.tuned_lasso(a, y, noise, set(problem.rows))),
            partial(timed, partial(np.matmul, y[:, : problem.rank].T.copy(), a)),
        ]

        # These races are close, so they run in turns, which a noisy machine slows alike.
        turns = [[run() for run in runners] for _ in range(TURNS)]
        *times, product = np.median([[seconds for _, seconds in turn] for turn in turns], axis=0)
        marks = ["" if sorted(rows) == problem.rows else " (wrong rows)" for rows, _ in turns[0][:-1]]
        cells = [show(seconds) + mark for seconds, mark in zip(times, marks, strict=True)]
        row("{}×{}, {} rows, K = {}".format(*shape), *cells, f"{times[0] / product:.1f}", tool.limited(*job))


def race_lasso(tool: Tool, name: str, a: Array, y: Array) -> None:
    job = ["recover", tool.save("a.npy", a), tool.save("y.npy", y)]
    product = timed(partial(np.matmul, y.T.copy(), a))[1]
    for share in (0.3, 0.05):
        alpha = float(share * np.linalg.norm(a.T @ y, axis=1).max())
        lasso = [*job, "--alpha", alpha, "--method", "l21"]
        goal = SAME_OBJECTIVE * tool.run(*lasso, "--optimality", 1e-13)["objective"]
        ours, theirs = tool.timed(*lasso), peers.lasso_seconds(a, y, alpha, goal)
        owl_job = [*job, "--alpha", alpha, "--method", "owl"]
        owl = tool.run(*owl_job, "--time-limit", OWL_SECONDS)
        owl = tool.timed(*owl_job) if owl["status"] == "converged" else owl
        seconds = ours["seconds"]
        time = show(seconds) + ("" if ours["objective"] <= goal else " (short of the objective)")
        owl_time = f"{show(owl['seconds'])}, {len(owl['indices'])} rows, {owl['status']}"
        ratios = f"{theirs / seconds:.1f}", f"{seconds / product:.0f}"
        row(name, share, len(ours["indices"]), time, show(theirs), *ratios, owl_time, tool.limited(*owl_job))


def race_path(tool: Tool, rscript: str, name: str, a: Array, y: Array) -> None:
    job = ["recover", tool.save("a.npy", a), tool.save("y.npy", y), "--path", 50]
    default = tool.timed(*job)
    for file, values in (("a.bin", a.T), ("y.bin", y.T), ("alphas.bin", np.array([point["alpha"] for point in default["path"]]))):
        values.tofile(tool.folder / file)
    command = [rscript, str(Path(__file__).with_name("glmnet.R")), str(tool.folder), *map(str, (*a.shape, y.shape[1]))]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    theirs, *goals = map(float, subprocess.check_output(command, text=True, env=one_thread).split())

    def reaches(limit: float) -> bool:
        path = tool.run(*job, "--optimality", limit)["path"]
        return all(point["objective"] <= SAME_OBJECTIVE * goal for point, goal in zip(path, goals, strict=True))

    loosest = next(limit for limit in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9) if reaches(limit))
    ours = tool.timed(*job, "--optimality", loosest)["seconds"]
    row(name, f"{loosest:.0e}", show(ours), show(theirs), f"{theirs / ours:.1f}", show(default["seconds"]), tool.limited(*job))


def race_selection(tool: Tool, table: Table, targets: Array | None, count: int) -> None:
    data = table.data
    job = ["select", tool.save("a.npy", data), "--count", count]
    if targets is None:
        chosen, theirs = timed(partial(peers.pivoted_qr, data, count))
    else:
        chosen, theirs = timed(partial(peers.ridge_greedy, data, targets, count))
        job += ["--targets", tool.save("y.npy", targets), "--ridge", 0]
    y = data if targets is None else targets
    basis = np.linalg.qr(data[:, chosen])[0]
    error = np.linalg.norm(y - basis @ (basis.T @ y)) / np.linalg.norm(y)
    ours = [tool.timed(*job, "--effort", "fast"), tool.timed(*job), tool.timed(*job, threads=2)]
    cells = [f"{show(reply['seconds'])}, {reply['relativeError']:.4f}" for reply in ours]
    row(table.name + ("" if targets is None else ", classes"), f"{show(theirs)}, {error:.4f}", *cells, tool.limited(*job))


def race(tool: Tool, rscript: str, count: int, tables: list[Table]) -> None:
    labelled = [(table.name, table.data, table.classes) for table in tables if table.classes is not None]
    race_recovery(tool)
    heading("data", "share", "rows", "l21", "scikit-learn", "times faster", "over one AᴴR", "owl", "owl, 0.5 s limit")
    for name, a, y in labelled:
        race_lasso(tool, name, a, y)
    heading("path of 50", "optimality", "l21", "glmnet", "times faster", "at the default optimality", "0.5 s limit")
    for name, a, y in labelled:
        race_path(tool, rscript, name, a, y)
    heading(f"{count} columns: time, error", "peer", "fast", "normal", "normal, two threads", "0.5 s limit")
    for table in [*tables, problems.factors()]:
        race_selection(tool, table, None, count)
        if table.classes is not None:
            race_selection(tool, table, table.classes, count)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        race(Tool(sys.argv[1], Path(scratch)), sys.argv[2], int(sys.argv[3]), [problems.read(Path(file)) for file in sys.argv[4:]])
