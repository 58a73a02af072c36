"""scikit-learn's `cv` as the keywords of `select`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv

from owlfast._arrays import Array, MatrixLike
from owlfast._table import Table


def keywords(cv: Any, X: MatrixLike, y: MatrixLike, groups: ArrayLike | None, *, must_keep_groups: bool) -> dict[str, Any]:
    """A splitter that tests each sample once and trains on all the others gives folds, and any other gives its splits."""
    rows = X.shape[0]
    groups = None if groups is None else _checked(groups, rows, "fold_by" if must_keep_groups else "groups")
    if cv is None or isinstance(cv, (int, np.integer)):
        return {"folds": None if cv is None else int(cv), "fold_by": groups}

    places = np.arange(rows)
    splits = [(places[train], places[test]) for train, test in check_cv(cv).split(np.empty((rows, 0)), y, groups)]
    if not splits:
        raise ValueError("cv gives no splits.")
    if must_keep_groups and groups is not None and any(set(groups[train]) & set(groups[test]) for train, test in splits):
        raise ValueError("cv parts rows that share a value of fold_by. Give a number of folds, or a splitter such as GroupKFold.")

    is_partition = np.array_equal(np.sort(np.concatenate([test for _, test in splits])), places)
    if len(splits) == 1 or not is_partition or any(not np.array_equal(np.sort(np.r_[train, test]), places) for train, test in splits):
        return {"splits": splits}
    fold_of_row = np.empty(rows, int)
    for fold, (_, test) in enumerate(splits):
        fold_of_row[test] = fold
    return {"folds": len(splits), "fold_by": fold_of_row}


def _checked(groups: ArrayLike, rows: int, title: str) -> Array:
    table = Table(groups, title, allows_vector=True)
    if (table.rows, table.width) != (rows, 1):
        raise ValueError(f"X has {rows} rows but {title} has the shape {table.shape}; it must have one value for each.")
    codes = table.labels(0).codes
    if codes.min() < 0:
        raise ValueError(f"{title} is missing at row {codes.argmin()}.")
    return np.asarray(groups).ravel()
