"""The quickest ways that we know to do each job without OwlFast."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from sklearn.linear_model import MultiTaskLasso

Array = NDArray[Any]
Job = Callable[[], Array]


def squares_down(values: Array) -> Array:
    """The squared length of each column, with no copy."""
    squares = np.einsum("ij,ij->j", values.real, values.real)
    return np.asarray(squares + np.einsum("ij,ij->j", values.imag, values.imag) if np.iscomplexobj(values) else squares)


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
    squared_lengths = squares_down(a)
    chosen: Array = np.zeros(0, dtype=int)
    residual = signal
    block = max(8, 2 * rank)
    while block > 0:
        along = np.linalg.qr(residual)[0].T.conj() @ a
        scores = squares_down(along) / squared_lengths
        scores[chosen] = -1
        chosen = np.concatenate([chosen, np.argpartition(-scores, block)[:block]])
        part = a[:, chosen]
        adjoint = part.T.conj()
        inverse = np.linalg.inv(adjoint @ part)
        z = inverse @ (adjoint @ signal)
        residual = signal - part @ z
        if np.vdot(residual, residual).real < 1.3 * variance * (measurements - len(chosen)) * rank:
            return np.asarray(chosen[squares_down(z.T) / np.diag(inverse).real > least_gain])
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


def objective(a: Array, y: Array, z: Array, alpha: float) -> float:
    return float(np.linalg.norm(z, axis=1).sum() + np.sum((a @ z - y) ** 2) / (2 * alpha))


def lasso_seconds(a: Array, y: Array, alpha: float, goal: float) -> float:
    """scikit-learn's time at the loosest tolerance that reaches this objective. Finding that tolerance is not timed."""
    by_columns = np.asfortranarray(a)

    def fit(tolerance: float) -> Array:
        model = MultiTaskLasso(alpha=alpha / len(a), fit_intercept=False, tol=tolerance, max_iter=20_000)
        return np.asarray(model.fit(by_columns, y).coef_.T)

    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-8):
        z, seconds = timed(partial(fit, tolerance))
        if objective(a, y, z, alpha) <= goal:
            return seconds
    raise RuntimeError("scikit-learn did not reach the objective.")


def pivoted_qr(data: Array, count: int) -> Array:
    return np.asarray(qr(data, mode="r", pivoting=True)[1][:count])


def ridge_greedy(data: Array, targets: Array, count: int, ridge: float = 1e-9) -> Array:
    """Forward selection by ridge regression, with one pass over the data for each column and no exchanges."""
    pulls = data.T @ targets
    distances = np.einsum("ij,ij->j", data, data) + ridge * len(data)
    basis = np.zeros((count, len(data)), data.dtype)
    chosen: list[int] = []
    for step in range(count):
        gains = np.einsum("ij,ij->i", pulls, pulls) / np.maximum(distances, 1e-9)
        gains[chosen] = -1
        best = int(gains.argmax())
        chosen.append(best)
        length = np.sqrt(distances[best])
        basis[step] = (data[:, best] - (basis @ data[:, best]) @ basis) / length
        along = basis[step] @ data
        pulls -= np.outer(along, pulls[best] / length)
        distances -= along**2
    return np.array(chosen)


def gram_greedy(data: Array, count: int) -> Array:
    """Forward selection without targets. A wide table has the Gram matrix of its rows as targets, and a tall one is its own."""
    if data.shape[1] > len(data):
        values, vectors = np.linalg.eigh(data @ data.T)
        return ridge_greedy(data, vectors * np.sqrt(np.maximum(values, 0)), count)

    gram = data.T @ data
    gains, distances = squares_down(gram), np.diag(gram).copy()
    basis = np.zeros((count, len(gram)), data.dtype)
    chosen: list[int] = []
    for step in range(count):
        chosen.append(best := int(np.argmax(np.where(distances > 1e-9, gains / np.maximum(distances, 1e-9), -1))))
        along = (gram[best] - basis[:, best] @ basis) / np.sqrt(distances[best])
        gains += along * (along * (along @ along) - 2 * (gram @ along - (basis @ along) @ basis))
        distances -= along**2
        basis[step] = along
    return np.array(chosen)


def timed(job: Job) -> tuple[Array, float]:
    """The result, and the median time of as many runs as fill a second."""
    times: list[float] = []
    while sum(times) < 1:
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return result, float(np.median(times))
