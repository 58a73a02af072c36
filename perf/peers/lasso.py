"""Times the group lasso where many rows are active, beside scikit-learn at the same objective. One thread.

lasso.py FILE.mat...
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import scipy.sparse
from peers import Array
from problems import standardized
from scipy.io import loadmat
from sklearn.linear_model import Lasso, MultiTaskLasso
from sweep import least_times
from threadpoolctl import threadpool_limits
from tool import heading, hide_native_libraries, row, show

import owlfast

# Of the objective at zero.
GAP = 1e-6


def indicators(labels: Array) -> Array:
    """Centred, and cut to their rank."""
    left, values, _ = np.linalg.svd(standardized(labels.reshape(-1, 1) == np.unique(labels)), full_matrices=False)
    return np.ascontiguousarray(left[:, :-1] * values[:-1])


def genes() -> tuple[str, Any, Array]:
    """A table like a study of gene expression: four classes, and strong common factors."""
    random = np.random.default_rng(50_000)
    labels = random.integers(4, size=171)
    factors = np.c_[random.standard_normal((171, 30)), 0.3 * (labels[:, None] == np.arange(4))]
    loadings = random.standard_normal((34, 5748)) / np.sqrt(np.r_[np.arange(1, 31), np.ones(4)])[:, None]
    return "171×5748, four classes", standardized(factors @ loadings + random.standard_normal((171, 5748))), indicators(labels)


def read(path: Path) -> tuple[str, Any, Array]:
    """A table that is mostly zeros is kept sparse, and is scaled but not centred."""
    arrays = loadmat(path)
    x = np.asarray(arrays["X"], float)
    if np.mean(x != 0) > 0.1:
        return path.stem, standardized(x), indicators(arrays["Y"])
    return f"{path.stem}, sparse", scipy.sparse.csc_array(x / np.sqrt(np.mean(x**2, axis=0))), indicators(arrays["Y"])


def scikit_learn(a: Any, y: Array, alpha: float, tolerance: float) -> Array:
    model = (Lasso if y.shape[1] == 1 else MultiTaskLasso)(alpha / len(y), fit_intercept=False, tol=tolerance, max_iter=100_000)
    return np.asarray(model.fit(a, y).coef_.T.reshape(-1, y.shape[1]))


def race(name: str, a: Any, y: Array, share: float) -> None:
    alpha = float(share * np.linalg.norm(a.T @ y, axis=1).max())
    ours = partial(owlfast.recover, a, y, method="l21", alpha=alpha, threads=1)
    goal = peers.objective(a, y, ours(optimality=1e-12).Z, alpha) + GAP * np.sum(y**2) / (2 * alpha)
    by_columns = a if scipy.sparse.issparse(a) else np.asfortranarray(a)
    tries = (partial(scikit_learn, by_columns, y, alpha, tolerance) for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8))
    mine, theirs = least_times(ours, next(job for job in tries if peers.objective(a, y, job(), alpha) <= goal))
    mark = "" if peers.objective(a, y, ours().Z, alpha) <= goal else " (short of the objective)"
    row(name, share, len(ours().indices), show(mine) + mark, f"{show(theirs)} ({theirs / mine:.1f}×)")


if __name__ == "__main__":
    hide_native_libraries()
    with threadpool_limits(1):
        heading("group lasso", "share", "rows", "l21", "scikit-learn")
        for table in [*(read(Path(file)) for file in sys.argv[1:]), genes()]:
            for share in (0.1, 0.01):
                race(*table, share)
