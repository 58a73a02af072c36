"""Pairs the rows of a pandas object with those of the table beside it. By position is right unless its index says otherwise."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from owlfast._arrays import MatrixLike


def index_of(given: MatrixLike) -> Any:
    """None unless it is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return given.index if pandas is not None and isinstance(given, (pandas.DataFrame, pandas.Series)) else None


def in_order(given: MatrixLike, title: str, labels: Sequence[Any] | None, of: str, *, may_reorder: bool = True) -> MatrixLike:
    """Puts it in the order of these labels, if its index has the same ids in another. It refuses if either pairing might be meant."""
    index = None if labels is None else index_of(given)
    if index is None:
        return given
    pandas = sys.modules["pandas"]
    wanted = labels if isinstance(labels, pandas.Index) else pandas.Index(labels)
    if len(index) != len(wanted) or index.nlevels != wanted.nlevels or index.equals(wanted):
        return given

    # A series that is shifted against the table, for a forecast, has the labels that they share in the same order.
    ours, theirs = index[index.isin(wanted)], wanted[wanted.isin(index)]
    has_same_labels = len(ours) == len(theirs) == len(index)
    if ours.equals(theirs):
        return given

    # An index of 0, 1, 2... may be ids, or what was left when those were reset.
    was_reset = _counts_rows(index) or _counts_rows(wanted)
    if was_reset and not has_same_labels:
        return given
    if may_reorder and has_same_labels and index.is_unique and not was_reset:
        return given.iloc[index.get_indexer(wanted)]
    raise ValueError(
        f"The index of {title} has the labels of {of} in another order. "
        f"To match them by label, give {title}.loc[labels]; to match them by position, give {title}.to_numpy()."
    )


def check_columns(labels: Sequence[Any] | None, fitted: Sequence[Any] | None, title: str) -> None:
    """scikit-learn compares the labels of columns only if they are text, and never those of y."""
    if labels is not None and fitted is not None and list(labels) != list(fitted) and set(labels) == set(fitted):
        raise ValueError(f"The columns of {title} are those of the fit in another order. Give them in the same order.")


def _counts_rows(index: Any) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
