"""Random jobs, each with the peer that it is raced against. A family's plain draws are real, dense and in double."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import peers
import scipy.sparse
from peers import Array
from problems import standardized

import owlfast

Generator = np.random.Generator
MOST_CELLS = 32_000_000
RECOVERY_VARIANTS = ("float", "complex", "complex64", "groups", "signs", "sparse")
SELECTION_VARIANTS = ("float", "groups", "categories", "classes", "no targets")


@dataclass
class Race:
    title: str
    peer: Callable[[], object]
    ours: dict[str, Callable[[], Any]]
    needed: set[int] = field(default_factory=set)
    """The rows that stand clear of the noise."""


def log_uniform(random: Generator, low: int, high: int) -> int:
    return round(float(np.exp(random.uniform(np.log(low), np.log(high)))))


def recovery(seed: int, variant: str = "") -> Race:
    """A planted problem whose rows are 2 to 10% of its measurements, with noise of 0.3 to 5% of Y."""
    random = np.random.default_rng(seed)
    m = log_uniform(random, 32, 1500)
    n = min(m * log_uniform(random, 1, 16), 12_000)
    signals = int(random.choice([1, 1, 2, 4, 10, 30, 100]))
    count = max(2, int(m * random.uniform(0.02, 0.1)))
    size = int(random.integers(2, min(count, 4) + 1)) if variant == "groups" else 1
    n, count = n // size * size, count // size * size
    rank = min(count, signals)

    def normal(*shape: int) -> Array:
        return random.standard_normal(shape) + 1j * random.standard_normal(shape) if "complex" in variant else random.standard_normal(shape)

    a = normal(m, n) * (random.random((m, n)) < max(0.05, 16 / m) if variant == "sparse" else 1)
    a /= np.sqrt(np.mean(np.abs(a) ** 2) * m)
    rows = np.sort((size * random.choice(n // size, count // size, replace=False)[:, None] + np.arange(size)).ravel())
    z = np.linalg.qr(normal(n, rank))[0][rows] @ np.linalg.qr(normal(signals, rank))[0].T
    z = np.abs(z) if variant == "signs" else z
    y = a[:, rows] @ z
    noise = float(10 ** random.uniform(-2.5, -1.3) * np.linalg.norm(y))
    sigma = noise / np.sqrt(y.size)
    y = y + sigma * normal(m, signals) / (np.sqrt(2) if "complex" in variant else 1)
    is_clear = np.linalg.norm(z, axis=1) * np.linalg.norm(a[:, rows], axis=0) > 2 * sigma * (np.sqrt(signals) + 4)

    narrow = {"float": np.float32, "complex64": np.complex64}.get(variant, a.dtype)
    a, y = a.astype(narrow), y.astype(narrow)
    keywords: dict[str, Any] = {"groups": {"group_size": size}, "signs": {"nonnegative": True}}.get(variant, {})  # type: ignore[assignment]
    solve = partial(owlfast.recover, scipy.sparse.csc_array(a) if variant == "sparse" else a, y, threads=1, **keywords)
    title = f"{m}×{n}, {count} rows, K = {signals} {variant}".strip()
    ours = {"told δ": partial(solve, noise=noise), "told nothing": solve}
    return Race(title, partial(peers.block_pursuit, a, y, noise), dict(ours), set(rows[is_clear].tolist()))


def selection(seed: int, variant: str = "") -> Race:
    """A table with eight factors, of which the first columns give the targets. Half of the tables are sparse."""
    random = np.random.default_rng(seed)
    rows = log_uniform(random, 100, 20_000)
    columns = min(log_uniform(random, 30, 20_000), MOST_CELLS // rows)
    outputs = int(random.choice([1, 1, 3, 20]))
    count = min(log_uniform(random, 3, 60), rows // 4, columns // 2)
    x = random.standard_normal((rows, 8)) @ random.standard_normal((8, columns)) / 3 + random.standard_normal((rows, columns))
    fill = float(random.choice([1, 1, 0.5, 0.05]))
    x *= random.random(x.shape) < fill
    y = x[:, :count] @ random.standard_normal((count, outputs))
    y += 0.5 * y.std() * random.standard_normal(y.shape)
    if variant == "float":
        x, y = x.astype(np.float32), y.astype(np.float32)

    given: Any = x if fill == 1 else scipy.sparse.csr_array(x)
    targets: Array | None = y
    keywords: dict[str, Any] = {"ridge": 0}
    if variant == "groups":
        size = int(random.integers(2, 5))
        keywords["group_size"], columns = size, columns // size * size
        given, x, count = given[:, :columns], x[:, :columns], max(size, count // size * size)
    elif variant == "categories":
        given, x = with_categories(random, x[:, :200])
        keywords["categories"], count, fill = True, min(count, 10), 1
    elif variant == "classes":
        targets = np.argmax(y, axis=1) if outputs > 1 else (y[:, 0] > 0).astype(int)
        keywords["loss"] = "squares"
        keywords["classes"], y = True, np.asarray(targets[:, None] == np.unique(targets), dtype=float)
    elif variant == "no targets":
        targets, keywords = None, {}

    def peer() -> Array:
        data = standardized(x, x.dtype)
        return peers.gram_greedy(data, count) if targets is None else peers.ridge_greedy(data, standardized(y, x.dtype), count)

    select = partial(owlfast.select, given, targets, count // keywords.get("group_size", 1), threads=1, **keywords)
    title = f"{count} of {rows}×{x.shape[1]}, K = {outputs}{'' if fill == 1 else f', {fill:.0%} full'} {variant}".strip()
    return Race(title, peer, {"fast": partial(select, effort="fast"), "normal": select})


def with_categories(random: Generator, numbers: Array) -> tuple[Any, Array]:
    """A frame with a few categories beside these columns, and the same with an indicator for each level."""
    rows = len(numbers)
    codes = {f"c{i}": random.integers(log_uniform(random, 2, min(300, rows // 20)), size=rows) for i in range(int(random.integers(1, 6)))}
    frame = pd.DataFrame(numbers).rename(columns=str).assign(**{name: pd.Categorical(column) for name, column in codes.items()})
    return frame, np.hstack([numbers, *(column[:, None] == np.unique(column) for column in codes.values())])
