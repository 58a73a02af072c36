"""The data of the races."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike
from peers import Array, squares_down
from scipy.io import loadmat


@dataclass
class Planted:
    a: Array
    y: Array
    rows: list[int]
    rank: int
    noise: float


@dataclass
class Table:
    name: str
    data: Array
    classes: Array | None


def planted(m: int, n: int, count: int, signals: int, rank: int, noise: float) -> Planted:
    """The paper's protocol: Gaussian A, and rows cut from a matrix whose singular values are 1."""
    random = np.random.default_rng(50_000)
    a = random.standard_normal((m, n)) / np.sqrt(m)
    rows = np.sort(random.choice(n, count, replace=False))
    left = np.linalg.qr(random.standard_normal((n, rank)))[0]
    right = np.linalg.qr(random.standard_normal((signals, rank)))[0]
    y = a[:, rows] @ left[rows] @ right.T + noise / np.sqrt(m * signals) * random.standard_normal((m, signals))
    return Planted(a, y, rows.tolist(), rank, noise)


def standardized(values: Array, dtype: DTypeLike = float) -> Array:
    values = np.array(values, dtype, order="C")
    values -= values.mean(axis=0)
    deviation = np.sqrt(squares_down(values) / len(values))
    values /= np.where(deviation > 0, deviation, 1)
    return values


def factors() -> Table:
    """A square table with 60 strong directions."""
    random = np.random.default_rng(50_000)
    data = random.standard_normal((2000, 60)) @ random.standard_normal((60, 2000)) + 3 * random.standard_normal((2000, 2000))
    return Table("factors", standardized(data), None)


def read(path: Path) -> Table:
    """A .mat or .npz with samples X and perhaps labels Y, a .npy of samples, or a .csv with a header and the labels last."""
    if path.suffix == ".npy":
        return Table(path.stem, standardized(np.load(path)), None)
    if path.suffix == ".csv":
        cells = np.loadtxt(path, dtype=str, delimiter=",", skiprows=1)
        arrays = {"X": cells[:, :-1], "Y": cells[:, -1]}
    else:
        arrays = loadmat(path) if path.suffix == ".mat" else np.load(path)
    classes = standardized(arrays["Y"].reshape(-1, 1) == np.unique(arrays["Y"])) if "Y" in arrays else None
    return Table(path.stem, standardized(arrays["X"]), classes)
