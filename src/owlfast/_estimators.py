"""`select` for scikit-learn."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from owlfast import _arrays, _columns, _ids, _matching, _options, _table
from owlfast._arrays import Array, MatrixLike, Numbers
from owlfast._call import NoticeWarning
from owlfast._deadline import NO_LIMIT, Deadline
from owlfast._keywords import EstimatorParameters, SelectKeywords
from owlfast._results import Selection
from owlfast._selection import select
from owlfast._table import Table

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.model_selection import check_cv
    from sklearn.utils import Tags
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as failure:
    raise ImportError("OwlSelector and OwlRegressor need scikit-learn 1.6 or later.") from failure

_CHECKS = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}

# These notices say only how the data was rightly handled.
_ROUTINE = re.compile("were taken as classes|were held out (together|in runs)")

# The parameters that are keywords of `select`.
_PASSED_ON = [parameter.name for parameter in fields(EstimatorParameters) if parameter.name in SelectKeywords.__optional_keys__]


class _OwlEstimator(BaseEstimator, EstimatorParameters):
    # For an estimator that was pickled before it had this.
    _column_labels: Sequence[Any] | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _read(self, X: MatrixLike, *, reset: bool, deadline: Deadline = NO_LIMIT) -> Numbers:
        """X as finite numbers. Its names and its width are noted, or held to those of the fit."""
        if reset:
            self._column_labels = _columns.labels_of(X)
        if not _columns.is_frame(X):
            return validate_data(self, _unmasked(X, "X"), reset=reset, **_CHECKS)

        x = check_array(_table.numbers(X, "X", deadline), input_name="X", estimator=self, **_CHECKS)
        validate_data(self, X, reset=reset, skip_check_array=True)
        _matching.check_columns(_columns.labels_of(X), self._column_labels, "X")
        return x

    def _select(
        self,
        x: Numbers,
        y: MatrixLike | None,
        classes: bool | None,
        weights: ArrayLike | None,
        fold_by: ArrayLike | None,
        deadline: Deadline,
    ) -> Selection:
        if x.shape[0] < 2:
            raise ValueError("X has 1 sample, and at least 2 are needed.")
        if weights is not None:
            # To `select` a lone number would be a column of X. Here it is every sample's weight.
            weights = _table.numbers(weights, "sample_weight")
            weights = np.full(x.shape[0], weights) if np.ndim(weights) == 0 else weights
        if fold_by is not None:
            fold_by = _fold_groups(fold_by, x.shape[0])

        is_settled = self.tolerance is not None or (self.count is not None and self.ridge not in (None, "auto"))
        folds, fold_by = (None, None) if y is None or is_settled else self._folds(x, y, fold_by)
        keywords: dict[str, Any] = {name: getattr(self, name) for name in _PASSED_ON}
        keywords["time_limit"] = deadline.remaining
        selection = select(
            x,
            y,
            self._count_within(x.shape[1]),
            classes=classes,
            weights=weights,
            folds=folds,
            fold_by=fold_by,
            score=False,
            names=self._column_labels,
            intercept=_options.flag(self.fit_intercept, "fit_intercept"),
            **keywords,
        )
        for notice in selection.notices:
            if not _ROUTINE.search(notice):
                warnings.warn(notice, NoticeWarning, stacklevel=3)
        return selection

    def _count_within(self, width: int) -> int | None:
        """A pipeline may pass on fewer columns than the count, as it may to SelectKBest."""
        groups = _options.group_numbers(self.groups)
        most = int(groups.max()) + 1 if groups is not None else -(-width // (_options.whole(self.group_size, "group_size") or 1))
        count = _options.whole(self.count, "count")
        if count > most:
            warnings.warn(f"The count is {count}, but there are only {most} to choose from.", NoticeWarning, stacklevel=4)
        return min(count, most) or None

    def _folds(self, x: Numbers, y: MatrixLike, fold_by: ArrayLike | None) -> tuple[int | None, ArrayLike | None]:
        """The `folds` and the `fold_by` of `select`. A splitter's test sets become groups, one for each fold."""
        rows = x.shape[0]
        if self.cv is None or isinstance(self.cv, (int, np.integer)):
            return None if self.cv is None else int(self.cv), fold_by

        splits = list(check_cv(self.cv).split(x, y, fold_by))
        tests = [np.arange(rows)[test] for _, test in splits]
        is_partition = len(tests) > 1 and np.array_equal(np.sort(np.concatenate(tests)), np.arange(rows))
        if not is_partition or any(len(np.arange(rows)[train]) + len(test) != rows for (train, _), test in zip(splits, tests, strict=True)):
            raise ValueError("cv must test each sample exactly once, and train on all the others, as KFold and GroupKFold do.")

        fold_of_row = np.empty(rows, int)
        for fold, test in enumerate(tests):
            fold_of_row[test] = fold
        if fold_by is not None:
            groups = np.asarray(fold_by).tolist()
            if len(set(zip(groups, fold_of_row, strict=True))) > len(set(groups)):
                raise ValueError("cv parts rows that share a value of fold_by. Give a number of folds, or a splitter such as GroupKFold.")
        return len(tests), fold_of_row


@dataclass(eq=False, repr=False, kw_only=True)
class OwlSelector(SelectorMixin, _OwlEstimator):
    """Keeps the few columns that best predict y or, without y, best rebuild all columns.

    Its parameters are the keywords of `owlfast.select`, and these.

    Args:
        supervised: If False, a y that a pipeline passes on is not looked at.
        classes: Whether numbers in y are class labels. Text always is. With "auto" the data tells, as in `select`.
        fit_intercept: Whether the columns are centred, which is `intercept` in `select`.
        cv: The folds that choose the count or the ridge: None, a number, or a splitter that tests each sample once.

    Attributes:
        indices_: The chosen columns, most important first. `transform` keeps their original order.
        result_: The whole `Selection`.
    """

    supervised: bool = True
    classes: bool | Literal["auto"] = "auto"

    def fit(
        self, X: MatrixLike, y: MatrixLike | None = None, sample_weight: ArrayLike | None = None, fold_by: ArrayLike | None = None
    ) -> Self:
        """Rows that share a value of `fold_by` stay in one fold."""
        deadline = _options.deadline(self.time_limit)
        y = y if _options.flag(self.supervised, "supervised") else None
        _check_rows(X, y=y, sample_weight=sample_weight, fold_by=fold_by)
        x = self._read(X, reset=True, deadline=deadline)
        self.result_ = self._select(x, y, None if self.classes == "auto" else self.classes, sample_weight, fold_by, deadline)
        self.indices_ = self.result_.indices
        return self

    def transform(self, X: MatrixLike) -> MatrixLike:
        """The chosen columns, in their original order."""
        check_is_fitted(self)
        if _columns.is_frame(X):
            validate_data(self, X, reset=False, skip_check_array=True)
            _matching.check_columns(_columns.labels_of(X), self._column_labels, "X")
            Table(X, "X").refuse_times()

        # scikit-learn requires that this does not raise. The next step of a pipeline will, and cannot know the cause.
        if len(self.indices_) == 0:
            cause = "Nothing predicts y" if self.result_.nothing_predicts else f"The search ended as '{self.result_.status}'"
            warnings.warn(f"{cause}, so OwlSelector chose no columns, and a pipeline cannot go on from it.", NoticeWarning, stacklevel=3)
        return super().transform(_unmasked(X, "X"))

    def inverse_transform(self, X: MatrixLike) -> MatrixLike:
        """All the columns, with zeros for those that were not chosen."""
        return super().inverse_transform(_unmasked(X, "X"))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.indices_)


class OwlRegressor(MultiOutputMixin, RegressorMixin, _OwlEstimator):
    """A linear model of one target or many, on the same few columns for all.

    Cross-validation chooses the count and the ridge, unless they are given. Its parameters are the keywords of `owlfast.select`, and these.

    Args:
        fit_intercept: Whether the model has an intercept, which is `intercept` in `select`.
        cv: The folds that choose the count or the ridge: None, a number, or a splitter that tests each sample once.

    Attributes:
        coef_: A row for each target, or a vector if y was one, with zeros for the columns that were not chosen.
        intercept_: One for each target. Without `fit_intercept` it is 0.
        indices_: The chosen columns, most important first.
        result_: The whole `Selection`.
    """

    _target_labels: Sequence[Any] | None = None

    def fit(self, X: MatrixLike, y: MatrixLike, sample_weight: ArrayLike | None = None, fold_by: ArrayLike | None = None) -> Self:
        """Rows that share a value of `fold_by` stay in one fold."""
        deadline = _options.deadline(self.time_limit)
        _check_rows(X, y=y, sample_weight=sample_weight, fold_by=fold_by)
        self._target_labels = _columns.labels_of(y)
        y = validate_data(self, y=_amounts(y, "y"), multi_output=True, y_numeric=True)
        x = self._read(X, reset=True, deadline=deadline)
        self.result_ = self._select(x, _table.dense(y, "y"), False, sample_weight, fold_by, deadline)
        self.indices_ = self.result_.indices

        coefficients, intercepts = self.result_.coefficients, self.result_.intercepts
        coef = np.zeros((len(intercepts), x.shape[1]), coefficients.dtype)
        coef[:, self.indices_] = coefficients.T
        self.coef_: Array = coef[0] if y.ndim == 1 else coef
        self.intercept_: Array | float = intercepts[0] if y.ndim == 1 else intercepts.copy()
        return self

    def predict(self, X: MatrixLike) -> Array:
        check_is_fitted(self)
        x = self._read(X, reset=False)
        predicted: Array = x[:, self.indices_] @ self.coef_[..., self.indices_].T + self.intercept_
        return predicted

    def score(self, X: MatrixLike, y: MatrixLike, sample_weight: ArrayLike | None = None) -> float:
        """R², with y read as `fit` reads it."""
        _check_rows(X, y=y, sample_weight=sample_weight)
        _matching.check_columns(_columns.labels_of(y), self._target_labels, "y")
        return float(super().score(X, _amounts(y, "y"), _amounts(sample_weight, "sample_weight")))


def _check_rows(X: MatrixLike, **others: MatrixLike) -> None:
    """The other steps of a pipeline pair rows by position, so an estimator reorders nothing."""
    for title, given in others.items():
        _ids.refuse_unless_in_order(X, given, title)
        _matching.in_order(given, title, _matching.index_of(X), "X", may_reorder=False)


def _unmasked(given: MatrixLike, title: str) -> MatrixLike:
    """scikit-learn drops a mask, and reads what lies under it. It refuses the NaN that this puts there."""
    return given if _arrays.is_sparse(given) or _columns.is_frame(given) else _arrays.unmasked(given, title)


def _amounts(given: MatrixLike, title: str) -> MatrixLike:
    return _table.numbers(given, title) if _columns.is_frame(given) else _unmasked(given, title)


def _fold_groups(fold_by: ArrayLike, rows: int) -> Array:
    table = Table(fold_by, "fold_by", allows_vector=True)
    if (table.rows, table.width) != (rows, 1):
        raise ValueError(f"X has {rows} rows but fold_by has the shape {table.shape}; it must have one value for each.")
    codes = table.labels(0).codes
    if codes.min() < 0:
        raise ValueError(f"fold_by is missing at row {codes.argmin()}.")
    return np.asarray(fold_by).ravel()
