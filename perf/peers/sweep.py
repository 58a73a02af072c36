"""Races the owlfast package against its peers at random points, on one thread, and prints the mean and the worst.

sweep.py [--points 200] [--seed N] [--worst 5] [FAMILY...]

Without a seed the points are fresh. A point is drawn again by its seed: `--points 1 --seed N --worst 1 FAMILY`.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import draws
import numpy as np
from draws import Race
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

SECONDS_A_POINT = 0.15
MOST_TURNS = 25
FAMILIES: dict[str, Callable[[int], Race]] = {
    "recovery": draws.recovery,
    "selection": draws.selection,
    "wider recovery": lambda seed: draws.recovery(seed, draws.RECOVERY_VARIANTS[seed % len(draws.RECOVERY_VARIANTS)]),
    "wider selection": lambda seed: draws.selection(seed, draws.SELECTION_VARIANTS[seed % len(draws.SELECTION_VARIANTS)]),
}


class Point(NamedTuple):
    speed: float
    """Ours over the peer's."""
    seed: int
    title: str
    seconds: float
    missed: int


def least_times(*jobs: Callable[[], object]) -> list[float]:
    """They take turns, twice at least. A noisy machine only adds time, so the least of each counts."""
    times: list[list[float]] = []
    while len(times) < 2 or (len(times) < MOST_TURNS and np.sum(times) < SECONDS_A_POINT):
        times.append([])
        for job in jobs:
            start = time.perf_counter()
            job()
            times[-1].append(time.perf_counter() - start)
    return list(np.min(times, axis=0))


def run(family: str, seeds: range) -> dict[str, list[Point]]:
    points = defaultdict(list)
    for seed in seeds:
        race = FAMILIES[family](seed)
        theirs, *ours = least_times(race.peer, *race.ours.values())
        for (way, job), seconds in zip(race.ours.items(), ours, strict=True):
            missed = len(race.needed - set(job().indices.tolist())) if race.needed else 0
            points[f"{family}, {way}"].append(Point(theirs / seconds, seed, race.title, seconds, missed))
    return points


def print_sweeps(sweeps: dict[str, list[Point]], worst: int) -> None:
    heading("our speed over the peer's", "geometric mean", "worst", "behind at", "clear rows missed")
    for name, points in sweeps.items():
        speeds = np.array([point.speed for point in points])
        missed = sum(point.missed for point in points) if "recovery" in name else ""
        row(name, f"{np.exp(np.log(speeds).mean()):.1f}×", f"{speeds.min():.2f}×", f"{np.sum(speeds < 1)} of {len(speeds)}", missed)

    for name, points in sweeps.items():
        print(f"\nThe worst of {name}:")
        for point in sorted(points, key=lambda point: (-point.missed, point.speed))[:worst]:
            missed = f", {point.missed} missed" if point.missed else ""
            print(f"  {point.speed:.2f}× {show(point.seconds)}, seed {point.seed}: {point.title}{missed}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("families", nargs="*", choices=list(FAMILIES))
    parser.add_argument("--points", type=int, default=200)
    parser.add_argument("--seed", type=int, default=int(np.random.default_rng().integers(10**9)))
    parser.add_argument("--worst", type=int, default=5)
    given = parser.parse_args()

    hide_native_libraries()
    with threadpool_limits(1):
        drawn = range(given.seed, given.seed + given.points)
        print_sweeps({name: points for family in given.families or FAMILIES for name, points in run(family, drawn).items()}, given.worst)
