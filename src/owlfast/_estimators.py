"""`select` for scikit-learn."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from owlfast import _arrays, _options
from owlfast._arrays import Array, MatrixLike, Numbers
from owlfast._options import Columns, Whole
from owlfast._results import Selection
from owlfast._selection import select
from owlfast._table import Table

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.model_selection import check_cv
    from sklearn.utils import Tags
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as failure:
    raise ImportError("OwlSelector and OwlRegressor need scikit-learn 1.6 or later.") from failure

_CHECKS = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}
_DEFAULT_FOLDS = 5

# A y of whole numbers with so few distinct values is taken as classes. With up to the second number, it could be either.
_SURELY_CLASSES = 20
_PERHAPS_CLASSES = 100


class _OwlEstimator(BaseEstimator):
    def __init__(
        self,
        count: Whole | None = None,
        *,
        tolerance: float | None = None,
        ridge: float | Literal["auto"] | None = None,
        cv: Any = None,
        keep: Columns | None = None,
        exclude: Columns | None = None,
        groups: ArrayLike | None = None,
        group_size: int | None = None,
        standardize: bool = True,
        method: str = "auto",
        effort: str = "normal",
        seed: int = 0,
        time_limit: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.count = count
        self.tolerance = tolerance
        self.ridge = ridge
        self.cv = cv
        self.keep = keep
        self.exclude = exclude
        self.groups = groups
        self.group_size = group_size
        self.standardize = standardize
        self.method = method
        self.effort = effort
        self.seed = seed
        self.time_limit = time_limit
        self.threads = threads

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _select(self, x: Numbers, y: Array | None, classes: bool, weights: ArrayLike | None, fold_by: ArrayLike | None) -> Selection:
        if x.shape[0] < 2:
            raise ValueError("X has 1 sample, and at least 2 are needed.")
        if weights is not None:
            # To `select` a lone number would be a column of X. Here it is every sample's weight.
            weights = _arrays.numbers(weights, "sample_weight")
            weights = np.full(x.shape[0], weights) if np.ndim(weights) == 0 else weights

        if fold_by is not None and len(np.asarray(fold_by)) != x.shape[0]:
            raise ValueError(f"X has {x.shape[0]} rows but fold_by has {len(np.asarray(fold_by))}; they must be equal.")

        is_open = self.count is None and self.tolerance is None
        uses_folds = y is not None and (is_open or self.ridge == "auto")
        folds, fold_by = self._folds(x, y, fold_by) if uses_folds else (None, None)
        names: Sequence[str] | None = getattr(self, "feature_names_in_", None)
        return select(
            x,
            y,
            self.count,
            tolerance=self.tolerance,
            ridge=self.ridge,
            classes=classes,
            weights=weights,
            folds=folds,
            fold_by=fold_by,
            score=False,
            names=names,
            keep=self.keep,
            exclude=self.exclude,
            groups=self.groups,
            group_size=self.group_size,
            standardize=self.standardize,
            method=self.method,
            effort=self.effort,
            seed=self.seed,
            time_limit=self.time_limit,
            threads=self.threads,
        )

    def _folds(self, x: Numbers, y: Array | None, fold_by: ArrayLike | None) -> tuple[int | None, ArrayLike | None]:
        """The `folds` and the `fold_by` of `select`. A splitter's test sets become groups, one for each fold."""
        rows = x.shape[0]
        if self.cv is None:
            return min(_DEFAULT_FOLDS, rows) if fold_by is None else None, fold_by
        if isinstance(self.cv, (int, np.integer)):
            return int(self.cv), fold_by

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


class OwlSelector(SelectorMixin, _OwlEstimator):
    """Keeps the few columns that best predict y or, without y, best rebuild all columns.

    Its parameters are the keywords of `owlfast.select`, and these.

    Args:
        supervised: If False, a y that a pipeline passes on is not looked at.
        classes: Whether numbers in y are class labels. Text always is. With "auto", so are pandas categories, and one column of
            whole numbers with at most 20 distinct values. With up to 100 it guesses, and warns.
        cv: The folds that choose the count or the ridge: None for 5, a number, or a splitter that tests each sample once.

    Attributes:
        indices_: The chosen columns, most important first. `transform` keeps their original order.
        result_: The whole `Selection`.
    """

    def __init__(
        self,
        count: Whole | None = None,
        *,
        tolerance: float | None = None,
        ridge: float | Literal["auto"] | None = None,
        supervised: bool = True,
        classes: bool | Literal["auto"] = "auto",
        cv: Any = None,
        keep: Columns | None = None,
        exclude: Columns | None = None,
        groups: ArrayLike | None = None,
        group_size: int | None = None,
        standardize: bool = True,
        method: str = "auto",
        effort: str = "normal",
        seed: int = 0,
        time_limit: float | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(
            count,
            tolerance=tolerance,
            ridge=ridge,
            cv=cv,
            keep=keep,
            exclude=exclude,
            groups=groups,
            group_size=group_size,
            standardize=standardize,
            method=method,
            effort=effort,
            seed=seed,
            time_limit=time_limit,
            threads=threads,
        )
        self.supervised = supervised
        self.classes = classes

    def fit(
        self, X: MatrixLike, y: MatrixLike | None = None, sample_weight: ArrayLike | None = None, fold_by: ArrayLike | None = None
    ) -> Self:
        """Rows that share a value of `fold_by` stay in one fold."""
        is_category = getattr(getattr(y, "dtype", None), "name", None) == "category"
        if y is None or not _options.flag(self.supervised, "supervised"):
            x, y = validate_data(self, X, **_CHECKS), None
        else:
            x, y = validate_data(self, X, y, multi_output=True, **_CHECKS)

        is_numeric = y is not None and not Table(y, "y", allows_vector=True).text_columns
        y = _as_real(y) if is_numeric else y
        classes = self.classes if self.classes != "auto" else is_category or (is_numeric and _looks_like_classes(y))
        self.result_ = self._select(x, y, classes and y is not None, sample_weight, fold_by)
        self.indices_ = self.result_.indices
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.indices_)


class OwlRegressor(MultiOutputMixin, RegressorMixin, _OwlEstimator):
    """A linear model of one target or many, on the same few columns for all.

    With no parameters, cross-validation chooses the count and the ridge. They are the keywords of `owlfast.select`, and `cv`.

    Args:
        cv: The folds that choose the count or the ridge: None for 5, a number, or a splitter that tests each sample once.

    Attributes:
        coef_: A row for each target, or a vector if y was one, with zeros for the columns that were not chosen.
        intercept_: One for each target. Without `standardize` it is 0.
        indices_: The chosen columns, most important first.
        result_: The whole `Selection`.
    """

    def fit(self, X: MatrixLike, y: MatrixLike, sample_weight: ArrayLike | None = None, fold_by: ArrayLike | None = None) -> Self:
        """Rows that share a value of `fold_by` stay in one fold."""
        x, y = validate_data(self, X, y, multi_output=True, y_numeric=True, **_CHECKS)
        self.result_ = self._select(x, _as_real(y), False, sample_weight, fold_by)
        self.indices_ = self.result_.indices

        coefficients, intercepts = self.result_.coefficients, self.result_.intercepts
        coef = np.zeros((len(intercepts), x.shape[1]), coefficients.dtype)
        coef[:, self.indices_] = coefficients.T
        self.coef_: Array = coef[0] if y.ndim == 1 else coef
        self.intercept_: Array | float = intercepts[0] if y.ndim == 1 else intercepts.copy()
        return self

    def predict(self, X: MatrixLike) -> Array:
        check_is_fitted(self)
        x = validate_data(self, X, reset=False, **_CHECKS)
        predicted: Array = x[:, self.indices_] @ self.coef_[..., self.indices_].T + self.intercept_
        return predicted


def _as_real(y: MatrixLike) -> Array:
    """To `select`, Booleans would be classes."""
    values = _arrays.dense(y, "y")
    return values.astype(np.float32) if values.dtype == bool else values


def _looks_like_classes(y: Numbers) -> bool:
    distinct = np.unique(y)
    if y.shape[1] > 1 or np.any(distinct % 1 != 0) or len(distinct) > min(_PERHAPS_CLASSES, len(y) / 2):
        return False
    if len(distinct) <= _SURELY_CLASSES:
        return True

    are_codes = bool(distinct[0] in (0, 1) and distinct[-1] - distinct[0] == len(distinct) - 1)
    taken = "class labels" if are_codes else "amounts"
    warnings.warn(f"y has {len(distinct)} distinct whole numbers, which were taken as {taken}. Give classes=True or False.", stacklevel=3)
    return are_codes
