"""Times one peer on one thread, and prints its seconds and the indices that it ranks first.

    peers.py PEER COUNT A.npy [Y.npy NOISE]
"""
import json
import sys
import time
import warnings

import numpy as np
from scipy.linalg import qr
from sklearn.linear_model import MultiTaskLasso, OrthogonalMatchingPursuit
from threadpoolctl import threadpool_limits

Matrix = np.ndarray


def by_row_norm(z: Matrix) -> Matrix:
    return np.argsort(-np.linalg.norm(z, axis=1))


def multi_task_lasso(count: int, a: Matrix, y: Matrix, noise: float) -> Matrix:
    alpha = 0.02 * np.linalg.norm(a.T @ y, axis=1).max() / len(a)
    return by_row_norm(MultiTaskLasso(alpha=alpha, fit_intercept=False).fit(a, y).coef_.T)


def matching_pursuit(count: int, a: Matrix, y: Matrix, noise: float) -> Matrix:
    """It is told the count, and solves each signal alone."""
    return by_row_norm(OrthogonalMatchingPursuit(n_nonzero_coefs=count, fit_intercept=False).fit(a, y).coef_.T)


def m_sbl(count: int, a: Matrix, y: Matrix, noise: float) -> Matrix:
    """Textbook M-SBL to convergence, on the directions of Y above the noise."""
    m, k = y.shape
    variance = noise**2 / y.size
    u, values, _ = np.linalg.svd(y, full_matrices=False)
    signal = (u * values)[:, values > np.sqrt(variance) * (np.sqrt(m) + np.sqrt(k))]
    rank = signal.shape[1]
    g = np.full(a.shape[1], np.sum(signal**2) / rank / np.sum(a**2))
    for _ in range(500):
        solved = np.linalg.inv((a * g) @ a.T + variance * np.eye(m)) @ a
        before, g = g, g * np.linalg.norm(solved.T @ signal, axis=1) / np.sqrt(rank * np.sum(a * solved, axis=0))
        if np.abs(g - before).sum() < 1e-5 * before.sum():
            break
    return np.argsort(-g)


def pivoted_qr(count: int, a: Matrix) -> Matrix:
    return qr(a, mode="r", pivoting=True)[1]


def standardized(a: Matrix) -> Matrix:
    deviation = a.std(axis=0)
    return (a - a.mean(axis=0)) / np.where(deviation > 0, deviation, 1)


def main(name: str, count: str, a: str, y: str | None = None, noise: str = "0") -> None:
    peer = {job.__name__: job for job in (multi_task_lasso, matching_pursuit, m_sbl, pivoted_qr)}[name]
    inputs = (standardized(np.load(a)),) if y is None else (np.load(a), np.load(y), float(noise))
    times: list[float] = []
    with threadpool_limits(1):
        while sum(times) < 1:
            start = time.perf_counter()
            ranking = peer(int(count), *inputs)
            times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": float(np.median(times)), "indices": ranking[: int(count)].tolist()}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(*sys.argv[1:])
