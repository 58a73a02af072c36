"""Times one peer on one thread, and prints its seconds and the indices that it ranks first.

    peers.py pivoted_qr COUNT A.npy
    peers.py PEER TRUE,ROWS A.npy Y.npy NOISE
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from sklearn.linear_model import MultiTaskLasso
from threadpoolctl import threadpool_limits

Array = NDArray[Any]
Job = Callable[[], Array]


def above_noise(y: Array, noise: float) -> Array:
    """Y cut to the directions that noise of this norm could not give."""
    rows, signals = y.shape
    edge = noise / np.sqrt(y.size) * (np.sqrt(rows) + np.sqrt(signals))
    left, values, _ = np.linalg.svd(y, full_matrices=False)
    rank = max(1, int(np.sum(values > edge)))
    return np.asarray(left[:, :rank] * values[:rank])


def block_pursuit(a: Array, y: Array, noise: float) -> Array:
    """Takes the rows closest to the residual's subspace in growing blocks until they fit, then prunes once.

    It certifies nothing, and gives no rows for a hard or coherent problem.
    """
    measurements, columns = a.shape
    variance = noise**2 / y.size
    signal = above_noise(y, noise)
    rank = signal.shape[1]
    least_gain = 1.5 * variance * (rank + 2 * np.sqrt(rank * np.log(columns)) + 2 * np.log(columns))
    squared_lengths = np.einsum("ij,ij->j", a, a)
    chosen: Array = np.zeros(0, dtype=int)
    residual = signal
    block = max(8, 2 * rank)
    while block > 0:
        along = np.linalg.qr(residual)[0].T @ a
        scores = np.einsum("ij,ij->j", along, along) / squared_lengths
        scores[chosen] = -1
        chosen = np.concatenate([chosen, np.argpartition(-scores, block)[:block]])
        part = a[:, chosen]
        inverse = np.linalg.inv(part.T @ part)
        z = inverse @ (part.T @ signal)
        residual = signal - part @ z
        if np.sum(residual**2) < 1.3 * variance * (measurements - len(chosen)) * rank:
            return np.asarray(chosen[np.sum(z**2, axis=1) / np.diag(inverse) > least_gain])
        block = min(2 * block, 3 * measurements // 4 - len(chosen))
    return np.zeros(0, dtype=int)


def lasso(a: Array, y: Array, noise: float, share: float, count: int) -> Array:
    signal = above_noise(y, noise)
    alpha = share * np.linalg.norm(a.T @ signal, axis=1).max() / len(a)
    fit = MultiTaskLasso(alpha=alpha, fit_intercept=False, tol=1e-2).fit(a, signal)
    return np.argsort(-np.linalg.norm(fit.coef_, axis=0))[:count]


def tuned_lasso(a: Array, y: Array, noise: float, truth: set[int]) -> Job:
    """scikit-learn at the largest alpha that ranks the true rows first. No user knows that alpha, and finding it is not timed."""
    by_columns = np.asfortranarray(a)
    jobs = [partial(lasso, by_columns, y, noise, share, len(truth)) for share in (0.5, 0.4, 0.3, 0.2, 0.1, 0.05, 0.02)]
    return next((job for job in jobs if set(job().tolist()) == truth), jobs[-1])


def pivoted_qr(data: Array, count: int) -> Job:
    deviation = data.std(axis=0)
    standardized = (data - data.mean(axis=0)) / np.where(deviation > 0, deviation, 1)
    return lambda: np.asarray(qr(standardized, mode="r", pivoting=True)[1][:count])


def prepare(name: str, known: str, a: str, y: str = "", noise: str = "0") -> Job:
    if name == "pivoted_qr":
        return pivoted_qr(np.load(a), int(known))
    if name == "block_pursuit":
        return partial(block_pursuit, np.load(a), np.load(y), float(noise))
    if name == "tuned_lasso":
        return tuned_lasso(np.load(a), np.load(y), float(noise), {int(row) for row in known.split(",")})
    raise ValueError(f"There is no peer named {name}.")


def main(arguments: list[str]) -> None:
    times: list[float] = []
    with threadpool_limits(1):
        job = prepare(*arguments)
        while sum(times) < 1 or len(times) < 3:
            start = time.perf_counter()
            indices = job()
            times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": float(np.median(times)), "indices": indices.tolist()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1:])
