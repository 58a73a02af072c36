"""Measures the owl tool with groups, with signs and as CUR, beside its peers, and prints tables.

    structure.py OWL LEADFIELD.npz LIBRARY.npy SCENE.npy FILE.mat...
"""

import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import problems
from peers import Array, pivoted_qr
from threadpoolctl import threadpool_limits
from tool import Tool, heading, row, show

SOURCES = 3
PLACES = 1002
SAMPLES = 100


@dataclass
class Recording:
    leadfield: Array
    signals: Array
    covariance: Array
    distances: Array
    """From each source to each place of the grid, in mm."""

    def error(self, places: list[int]) -> float:
        return float(self.distances[:, places].min(axis=1).mean())


def record(head: dict[str, Array], trial: int, decibels: float, coloured: bool) -> Recording:
    """Dipoles at least 40 mm apart and off the grid, under an average reference."""
    gain = head["gain"] - head["gain"].mean(axis=0)
    grid, others = np.split(np.random.default_rng(0).permutation(gain.shape[1]), [PLACES])
    random, positions, sensors = np.random.default_rng([50_000, trial]), head["position_mm"], len(gain)
    while True:
        sources = random.choice(others, SOURCES, replace=False)
        distances = np.linalg.norm(positions[sources, None] - positions[None], axis=2)
        if distances[:, sources][np.triu_indices(SOURCES, 1)].min() >= 40:
            break

    fields = np.einsum("mnk,nk->mn", gain, head["orientation"])
    time, cycles = np.arange(SAMPLES) / SAMPLES, 3 + 2.5 * np.arange(SOURCES)[:, None]
    envelopes = np.exp(-(((time - random.uniform(0.35, 0.65, (SOURCES, 1))) / 0.2) ** 2))
    courses = envelopes * np.sin(2 * np.pi * cycles * time + random.uniform(0, 6, (SOURCES, 1)))
    clean = fields[:, sources] / np.linalg.norm(fields[:, sources], axis=0) @ courses
    white = (np.eye(sensors) - 1 / sensors) / (sensors - 1)
    shape = 0.9 * fields @ fields.T / np.sum(fields**2) + 0.1 * white if coloured else white
    covariance = shape * np.sum(clean**2) / SAMPLES / 10 ** (decibels / 10)
    noise = random.multivariate_normal(np.zeros(sensors), covariance, SAMPLES, method="eigh").T
    return Recording(gain[:, grid].reshape(sensors, -1), clean + noise, covariance, distances[:, grid])


def scan(recording: Recording) -> list[int]:
    """Each turn takes the place that holds the direction closest to what is left of the signal's subspace."""
    values, vectors = np.linalg.eigh(recording.covariance)
    whitener = (vectors[:, 1:] / np.sqrt(values[1:])).T
    blocks = (whitener @ recording.leadfield).reshape(len(whitener), PLACES, 3).transpose(1, 0, 2)
    signal = np.linalg.svd(whitener @ recording.signals, full_matrices=False)[0][:, :SOURCES]
    places: list[int] = []
    for left in range(SOURCES, 0, -1):
        bases = np.linalg.qr(blocks)[0]
        mixes, cosines, _ = np.linalg.svd(bases.transpose(0, 2, 1) @ np.linalg.svd(signal, full_matrices=False)[0][:, :left])
        cosines[places] = 0
        places.append(int(cosines[:, 0].argmax()))
        direction = bases[places[-1]] @ mixes[places[-1]][:, :1]
        blocks, signal = blocks - direction @ (direction.T @ blocks), signal - direction @ (direction.T @ signal)
    return places


def print_eeg(tool: Tool, head: dict[str, Array]) -> None:
    heading("noise", "scan, mm", "told the count, mm", "told nothing: three places", "its time")
    for name, decibels, coloured in (("white, 10 dB", 10, False), ("coloured, 10 dB", 10, True), ("coloured, 0 dB", 0, True)):
        figures = []
        for trial in range(50):
            recording = record(head, trial, decibels, coloured)
            job = ["recover", tool.save("a.npy", recording.leadfield), tool.save("y.npy", recording.signals), "--group-size", 3]
            job += ["--noise-covariance", tool.save("c.npy", recording.covariance)]
            told, untold = tool.run(*job, "--count", SOURCES), tool.run(*job)
            errors = recording.error(scan(recording)), recording.error(told["groups"])
            figures.append([*errors, len(untold["groups"]) == SOURCES, untold["seconds"]])
        theirs, ours, share, seconds = np.mean(figures, axis=0)
        row(name, f"{theirs:.1f}", f"{ours:.1f}", f"{share:.0%}", show(seconds))


def print_planted(tool: Tool) -> None:
    heading("true groups", "K", "noise", "with groups", "without")
    for count, signals, noise in ((8, 1, 0), (11, 2, 0), (11, 2, 0.02)):
        right = np.zeros(2, dtype=int)
        for trial in range(100):
            random = np.random.default_rng([50_000, trial])
            numbers = random.permutation(np.repeat(np.arange(80), random.integers(1, 7, 80)))
            rows = np.flatnonzero(np.isin(numbers, random.choice(80, count, replace=False)))
            a = random.standard_normal((60, len(numbers)))
            y = a[:, rows] @ random.standard_normal((len(rows), signals))
            job = ["recover", tool.save("a.npy", a), tool.save("y.npy", y + noise * y.std() * random.standard_normal(y.shape))]
            replies = tool.run(*job, "--groups", tool.save("groups.npy", numbers)), tool.run(*job)
            right += [reply["indices"] == rows.tolist() for reply in replies]
        row(count, signals, noise, *right)


def print_scene(tool: Tool, library: Array, scene: Array) -> None:
    heading("signs", "relative error", "negative entries", "time")
    job = ["recover", tool.save("a.npy", library), tool.save("y.npy", scene), "--count", 12, "--out", tool.folder / "z.npy"]
    for name, options in (("any", []), ("non-negative", ["--nonnegative"]), ("and summing to one", ["--nonnegative", "--sum-to-one"])):
        reply = tool.timed(*job, *options)
        negative = np.mean(np.load(tool.folder / "z.npy")[reply["indices"]] < 0)
        row(name, f"{reply['relativeError']:.4f}", f"{negative:.0%}", show(reply["seconds"]))


def cur_error(a: Array, columns: Array, rows: Array) -> float:
    left, right = a[:, columns], a[rows]
    return float(np.linalg.norm(a - left @ (np.linalg.pinv(left) @ a @ np.linalg.pinv(right)) @ right) / np.linalg.norm(a))


def print_cur(tool: Tool, tables: list[problems.Table]) -> None:
    heading("data", "columns, rows", "SVD", "owl cur", "pivoted QR", "leverage", "time")
    random = np.random.default_rng(50_000)
    for table in tables:
        a = table.data
        left, _, right = np.linalg.svd(a, full_matrices=False)
        for columns, rows in ((10, 20), (20, 40)):
            reply = tool.run("cur", tool.save("a.npy", a), "--columns", columns, "--rows", rows)
            sides = (columns, np.mean(right[:columns] ** 2, axis=0)), (rows, np.mean(left[:, :columns] ** 2, axis=1))
            draws = [[random.choice(len(scores), size, replace=False, p=scores) for size, scores in sides] for _ in range(20)]
            peers = cur_error(a, pivoted_qr(a, columns), pivoted_qr(a.T, rows)), min(cur_error(a, *draw) for draw in draws)
            errors = reply["lowerBound"], reply["relativeError"], *peers
            row(table.name, f"{columns}, {rows}", *(f"{error:.3f}" for error in errors), show(reply["seconds"]))


def main(tool: Tool, head: Path, library: Path, scene: Path, *files: Path) -> None:
    print_eeg(tool, {name: values.astype(float) for name, values in np.load(head).items() if values.dtype.kind == "f"})
    print_planted(tool)

    # The scene is stored in counts, of which 5,000 are a reflectance of 1.
    print_scene(tool, np.load(library).astype(float), np.load(scene) / 5000)
    print_cur(tool, [problems.read(file) for file in files])


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        main(Tool(sys.argv[1], Path(scratch)), *map(Path, sys.argv[2:]))
