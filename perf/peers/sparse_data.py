"""Measures the owl tool on sparse tables, beside a greedy search in SciPy, runs the Fourier sample, and prints tables.

    sparse_data.py OWL FOURIER FILE.mat...
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import problems
import scipy.io
import scipy.sparse
from peers import Array
from threadpoolctl import threadpool_limits
from tool import Reply, Tool, heading, row, show

RUNS = 3

# A child's peak memory starts from that of its parent, so a small Python stands between.
WATCH = """
import json, resource, subprocess, sys
reply = json.loads(subprocess.run(sys.argv[1:], capture_output=True, check=True).stdout)
print(json.dumps(reply | {"peak": 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}))
"""


@dataclass
class Measured:
    reply: Reply
    seconds: float
    whole: float
    """With starting and reading."""

    def cells(self) -> list[str]:
        return [show(self.seconds), show(self.whole), f"{self.reply['peak'] / 1e6:.0f} MB", f"{self.reply['relativeError']:.4f}"]


def measure(tool: Tool, *arguments: object, threads: int = 1) -> Measured:
    command = [sys.executable, "-S", "-c", WATCH, tool.program, "select", *map(str, arguments), "--json", "--threads", str(threads)]
    replies, wholes = [], []
    for _ in range(RUNS):
        start = time.perf_counter()
        replies.append(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))
        wholes.append(time.perf_counter() - start)
    return Measured(replies[0], median(reply["seconds"] for reply in replies), median(wholes))


def documents(rows: int, length: int) -> tuple[Any, Array]:
    """Counts of 130,000 words with Zipf's frequencies. Three words of each document come from the ten that its class favours."""
    words, classes = 130_000, 20
    random = np.random.default_rng(50_000)
    labels = random.integers(classes, size=rows)
    frequency = 1 / np.arange(10, words + 10)
    text = random.choice(words, (rows, length), p=frequency / frequency.sum())
    favoured = random.choice(np.arange(200, words), (classes, 10), replace=False)
    text[:, :3] = favoured[labels[:, None], random.integers(10, size=(rows, 3))]
    places = np.arange(rows).repeat(length), text.ravel()
    return scipy.sparse.csc_matrix((np.ones(text.size), places), (rows, words)), labels


def sparse_greedy(counts: Any, targets: Array, count: int) -> list[int]:
    """Adds the column that explains most of centred targets. The counts are centred only implicitly."""
    means = np.asarray(counts.mean(axis=0)).ravel()
    distances = np.asarray(counts.multiply(counts).sum(axis=0)).ravel() - len(targets) * means**2
    floors = 1e-9 * distances
    correlations = counts.T @ targets
    basis = np.zeros((count, len(targets)))
    chosen: list[int] = []
    for step in range(count):
        gains = np.einsum("ij,ij->i", correlations, correlations) / np.where(distances > floors, distances, np.inf)
        chosen.append(int(gains.argmax()))
        direction = counts[:, chosen[-1]].toarray().ravel() - means[chosen[-1]]
        direction -= (basis[:step] @ direction) @ basis[:step]
        basis[step] = direction / np.linalg.norm(direction)
        along = counts.T @ basis[step]
        correlations -= np.outer(along, basis[step] @ targets)
        distances -= along**2
    return chosen


def print_peer(counts: Any, labels: Array) -> None:
    targets = problems.standardized(labels[:, None] == np.unique(labels))
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        chosen = sparse_greedy(counts, targets, 100)
        times.append(time.perf_counter() - start)
    kept = problems.standardized(counts[:, chosen].toarray())
    error = np.linalg.norm(targets - kept @ np.linalg.lstsq(kept, targets, rcond=None)[0]) / np.linalg.norm(targets)
    row("100 by greedy in SciPy", show(median(times)), "", "", f"{error:.4f}")


def print_documents(tool: Tool) -> None:
    heading("columns of the documents", "time", "with reading", "peak memory", "error")
    archive, market = tool.folder / "words.npz", tool.folder / "words.mtx"
    counts, labels = documents(11_000, 150)
    scipy.sparse.save_npz(archive, counts)
    scipy.io.mmwrite(market, counts)
    classes = "--targets", tool.save("labels.npy", labels), "--classes", "--count", 100, "--ridge", 0, "--loss", "squares"
    print_peer(counts, labels)
    row("100, `fast`, from .npz", *measure(tool, archive, *classes, "--effort", "fast").cells())
    row("100, `fast`, from Matrix Market", *measure(tool, market, *classes, "--effort", "fast").cells())
    row("100, `fast`, two threads", *measure(tool, archive, *classes, "--effort", "fast", threads=2).cells())
    row("100, default effort", *measure(tool, archive, *classes).cells())
    row("50 without targets", *measure(tool, archive, "--count", 50).cells())
    for name, rows, length in (("ten times the rows", 110_000, 150), ("ten times as full", 11_000, 2000)):
        counts, labels = documents(rows, length)
        scipy.sparse.save_npz(archive, counts)
        tool.save("labels.npy", labels)
        row(f"100, `fast`, {name}: {counts.nnz / 1e6:.1f} million entries", *measure(tool, archive, *classes, "--effort", "fast").cells())


def print_twins(tool: Tool, files: list[Path]) -> None:
    heading("50 columns of", "effort", "sparse", "dense", "same columns", "largest gap in the errors")
    for file in files:
        arrays = scipy.io.loadmat(file)
        dense, sparse = tool.save("dense.npy", arrays["X"].astype(float)), tool.folder / "sparse.npz"
        scipy.sparse.save_npz(sparse, scipy.sparse.csc_matrix(arrays["X"].astype(float)))
        classes = "--targets", tool.save("labels.npy", arrays["Y"].ravel()), "--classes", "--ridge", 0, "--loss", "squares"
        for name, targets in ((f"{file.stem}, classes", classes), (file.stem, ())):
            for effort in ("fast", "normal"):
                ours, twin = (measure(tool, data, *targets, "--count", 50, "--effort", effort) for data in (sparse, dense))
                gap = np.abs(np.subtract(ours.reply["errors"], twin.reply["errors"])).max()
                same = "yes" if ours.reply["indices"] == twin.reply["indices"] else "no"
                row(name, effort, show(ours.seconds), show(twin.seconds), same, f"{gap:.0e}")


def print_fourier(program: str) -> None:
    heading("seed", "rows", "largest error", "time", "peak memory")
    for seed in range(50_000, 50_003):
        lines = subprocess.run([program, str(seed)], capture_output=True, text=True, check=True).stdout.splitlines()
        row(seed, *(line.split(": ")[1] for line in lines))


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        owl = Tool(sys.argv[1], Path(scratch))
        print_documents(owl)
        print_twins(owl, [Path(file) for file in sys.argv[3:]])
        print_fourier(sys.argv[2])
