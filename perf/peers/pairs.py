"""Races recovery from several pairs against wideband MUSIC, and times it as the pairs grow. One thread.

pairs.py
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from peers import Array
from scipy.signal import find_peaks
from sweep import least_times
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

import owlfast

MICROPHONES = 8
FRAMES = 90
TALKERS = 2
SEEDS = range(100)
DELAYS = 0.1 / 343 * np.cos(np.linspace(0, 2 * np.pi, MICROPHONES, endpoint=False)[:, None] - np.radians(np.arange(0, 360, 3)))
STEERING = [np.exp(2j * np.pi * hertz * DELAYS) for hertz in range(750, 3500, 250)]


def talk(seed: int, decibels: float) -> tuple[list[Array], Array]:
    """Each band's frames, and the talkers' rows. They lose 2 dB from one band to the next."""
    random = np.random.default_rng(seed)

    def normal(rows: int) -> Array:
        return np.asarray((random.standard_normal((rows, FRAMES)) + 1j * random.standard_normal((rows, FRAMES))) / np.sqrt(2))

    rows = random.integers(5, 50) + np.array([0, random.integers(15, 60)])
    voices = (10 ** (-band / 10) * a[:, rows] @ normal(TALKERS) for band, a in enumerate(STEERING))
    return [clean + 10 ** (-decibels / 20) * normal(MICROPHONES) for clean in voices], rows


def music(bands: Sequence[Array]) -> Array:
    """The highest peaks of the sum of the bands' spectra, each scaled to a top of 1."""
    total = np.zeros(DELAYS.shape[1])
    for a, y in zip(STEERING, bands, strict=True):
        noise_space = np.linalg.eigh(y @ y.conj().T)[1][:, :-TALKERS]
        spectrum = np.sum(np.abs(a) ** 2, axis=0) / np.sum(np.abs(noise_space.conj().T @ a) ** 2, axis=0)
        total += spectrum / spectrum.max()
    peaks = find_peaks(total)[0]
    return np.sort(peaks[np.argsort(-total[peaks])[:TALKERS]])


def print_wideband() -> None:
    solver = owlfast.JointSolver(STEERING)
    ways: list[Callable[[list[Array]], Array]] = [
        music,
        lambda bands: solver.solve(bands, count=TALKERS).indices,
        lambda bands: solver.solve(bands).indices,
    ]
    heading("first band", "MUSIC", "told the count", "told nothing", "median times", "faster than MUSIC, told the count")
    for decibels in (0, -5, -10):
        scenes = [talk(seed, decibels) for seed in SEEDS]
        right = [sum(is_near(way(bands), rows) for bands, rows in scenes) for way in ways]
        times = np.array([least_times(*(partial(way, bands) for way in ways)) for bands, _ in scenes])
        row(f"{decibels} dB", *right, " / ".join(map(show, np.median(times, axis=0))), np.sum(times[:, 1] < times[:, 0]))


def is_near(found: Array, rows: Array) -> bool:
    return len(found) == len(rows) and bool(np.abs(found - rows).max() <= 2)


def gaussian(seed: int, pairs: int) -> tuple[list[Array], list[Array]]:
    """The shape is random, and the same for any number of pairs."""
    random = np.random.default_rng([50_000, seed])
    m, signals = (int(np.exp(random.uniform(np.log(low), np.log(high)))) for low, high in ((16, 200), (1, 40)))
    n, count = int(m * random.uniform(2, 8)), max(1, int(m * random.uniform(0.03, 0.15)))
    rows, matrices = random.choice(n, count, replace=False), list(random.standard_normal((pairs, m, n)))
    return matrices, [a[:, rows] @ random.normal(size=(count, signals)) + random.normal(0, 0.05, (m, signals)) for a in matrices]


def print_growth() -> None:
    heading("ratio of times, median / worst", "one pair over plain", "20 pairs over 2", "50 over 5")
    for method in ("auto", "greedy", "sbl", "l21"):
        ratios = []
        for seed in range(20):
            matrices, signals = gaussian(seed, 50)
            plain = partial(owlfast.recover, matrices[0], signals[0], method=method, threads=1)
            joint = [partial(owlfast.recover_jointly, matrices[:n], signals[:n], method=method, threads=1) for n in (1, 2, 20, 5, 50)]
            alone, one = least_times(plain, joint[0])
            two, twenty, five, fifty = least_times(*joint[1:])
            ratios.append((one / alone, twenty / two, fifty / five))
        row(method, *(f"{np.median(column):.2f} / {column.max():.2f}" for column in np.transpose(ratios)))


if __name__ == "__main__":
    hide_native_libraries()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        print_wideband()
        print_growth()
