"""`select` for scikit-learn."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from owlfast import _arrays, _columns, _ids, _matching, _model, _options, _table
from owlfast._arrays import Array, MatrixLike
from owlfast._call import NoticeWarning
from owlfast._deadline import NO_LIMIT, Deadline
from owlfast._keywords import EstimatorParameters, SelectKeywords
from owlfast._results import Selection
from owlfast._selection import select
from owlfast._table import Table

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, ClassifierMixin, MultiOutputMixin, RegressorMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.metrics import r2_score
    from sklearn.utils import Tags
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data

    from owlfast import _splitters
except ImportError as failure:
    raise ImportError("OwlSelector, OwlRegressor and OwlClassifier need scikit-learn 1.6 or later.") from failure

_CHECKS = {"accept_sparse": ("csr", "csc"), "dtype": (np.float64, np.float32)}

# These notices say only how the data was rightly handled.
_ROUTINE = re.compile("were taken as classes|were held out (together|in runs)")

# The parameters that are keywords of `select`.
_PASSED_ON = [parameter.name for parameter in fields(EstimatorParameters) if parameter.name in SelectKeywords.__optional_keys__]


@dataclass(frozen=True)
class _Rows:
    """What `fit` is told of the samples."""

    sample_weight: ArrayLike | None
    fold_by: ArrayLike | None
    groups: ArrayLike | None

    def check(self, X: MatrixLike, y: MatrixLike | None) -> None:
        if self.fold_by is not None and self.groups is not None:
            raise ValueError("Give either fold_by or groups.")
        _check_rows(X, y=y, **vars(self))

    def weights(self, rows: int) -> Array | None:
        """To `select` a lone number would be a column of X. Here it is every sample's weight."""
        if self.sample_weight is None:
            return None
        weights = _table.numbers(self.sample_weight, "sample_weight")
        return np.asarray(np.full(rows, weights) if np.ndim(weights) == 0 else weights)


class _OwlEstimator(BaseEstimator, EstimatorParameters):
    # For an estimator that was pickled before it had this.
    _column_labels: Sequence[Any] | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self._takes_gaps
        return tags

    @property
    def _takes_gaps(self) -> bool:
        """Whether X may have any."""
        return self.missing not in (None, "skip")

    @property
    def _skips_targets(self) -> bool:
        return self.missing in ("skip", "skip-and-mean")

    def _read(self, X: MatrixLike, *, reset: bool, deadline: Deadline = NO_LIMIT) -> MatrixLike:
        """X as numbers, unless it is a frame with categories. Its names and its width are noted, or held to those of the fit."""
        checks = _CHECKS | {"ensure_all_finite": "allow-nan" if self._takes_gaps else True}
        if reset:
            self._column_labels = _columns.labels_of(X)
        if not _columns.is_frame(X):
            return validate_data(self, _unmasked(X, "X"), reset=reset, **checks)

        table = Table(X, "X", allows_vector=True)
        table.refuse_times()
        x = X if table.text_columns else check_array(_table.numbers(X, "X", deadline), input_name="X", estimator=self, **checks)
        validate_data(self, X, reset=reset, skip_check_array=True)
        _matching.check_columns(_columns.labels_of(X), self._column_labels, "X")
        return x

    def _fit(self, x: MatrixLike, y: MatrixLike | None, rows: _Rows, deadline: Deadline, **keywords: Any) -> None:
        if x.shape[0] < 2:
            raise ValueError("X has 1 sample, and at least 2 are needed.")
        keywords = {name: getattr(self, name) for name in _PASSED_ON} | keywords
        is_settled = self.tolerance is not None or (self.count is not None and self.ridge not in (None, "auto"))
        if y is not None and not is_settled:
            groups = rows.groups if rows.fold_by is None else rows.fold_by
            keywords |= _splitters.keywords(self.cv, x, y, groups, must_keep_groups=rows.fold_by is not None)

        keywords["time_limit"] = deadline.remaining
        self.result_: Selection = select(
            x,
            y,
            self._count_within(x.shape[1]),
            weights=rows.weights(x.shape[0]),
            categories=_columns.is_frame(x),
            score=False,
            names=self._column_labels,
            intercept=_options.flag(self.fit_intercept, "fit_intercept"),
            **keywords,
        )
        self.indices_ = self.result_.indices
        ranks = np.zeros(x.shape[1], np.intp)
        ranks[: len(self.result_.ranks)] = self.result_.ranks
        self.ranking_ = np.where(ranks > 0, ranks, ranks.max() + 1)
        for notice in self.result_.notices:
            if not _ROUTINE.search(notice):
                warnings.warn(notice, NoticeWarning, stacklevel=3)

    def _by_column(self, linear: _model.Linear) -> Array:
        """A row for each output, and a column for each of X's. A category has no one coefficient, and gets NaN."""
        coef = np.zeros((len(linear.intercepts), self.n_features_in_), linear.coefficients.dtype)
        first = 0
        for feature in self.result_._model.features:
            coef[:, feature.place] = linear.coefficients[first] if feature.levels is None else np.nan
            first += len(feature.terms)
        return coef

    def _new_rows(self, X: MatrixLike) -> MatrixLike:
        check_is_fitted(self)
        return self._read(X, reset=False)

    def _count_within(self, width: int) -> int | None:
        """A pipeline may pass on fewer columns than the count, as it may to SelectKBest."""
        groups = _options.group_numbers(self.groups)
        most = int(groups.max()) + 1 if groups is not None else -(-width // (_options.whole(self.group_size, "group_size") or 1))
        count = _options.whole(self.count, "count")
        if count > most:
            warnings.warn(f"The count is {count}, but there are only {most} to choose from.", NoticeWarning, stacklevel=4)
        return min(count, most) or None


@dataclass(eq=False, repr=False, kw_only=True)
class OwlSelector(SelectorMixin, _OwlEstimator):
    """Keeps the few columns that best predict y or, without y, best rebuild all columns.

    Its parameters are the keywords of `owlfast.select`, and these.

    Args:
        supervised: If False, a y that a pipeline passes on is not looked at.
        classes: Whether numbers in y are class labels. Text always is. With "auto" the data tells, as in `select`.
        fit_intercept: Whether the columns are centred, which is `intercept` in `select`.
        cv: The folds that choose the count or the ridge: None, a number, or any splitter.

    Attributes:
        indices_: The chosen columns, most important first. `transform` keeps their original order.
        ranking_: A rank from 1 for every column.
        result_: The whole `Selection`.
    """

    supervised: bool = True
    classes: bool | Literal["auto"] = "auto"
    class_weight: Literal["balanced"] | None = None

    def fit(
        self,
        X: MatrixLike,
        y: MatrixLike | None = None,
        sample_weight: ArrayLike | None = None,
        fold_by: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """`groups` go to the splitter or, with none, each stay in one fold. So does `fold_by`, but no splitter may part it."""
        deadline, rows = _options.deadline(self.time_limit), _Rows(sample_weight, fold_by, groups)
        y = y if _options.flag(self.supervised, "supervised") else None
        rows.check(X, y)
        x = self._read(X, reset=True, deadline=deadline)
        self._fit(x, y, rows, deadline, classes=None if self.classes == "auto" else self.classes, class_weight=self.class_weight)
        return self

    def transform(self, X: MatrixLike) -> MatrixLike:
        """The chosen columns, in their original order. The others may have gaps."""
        check_is_fitted(self)
        places = np.sort(self.indices_).tolist()
        if not places:
            # scikit-learn requires that this does not raise. The next step of a pipeline will, and cannot know the cause.
            cause = "Nothing predicts y" if self.result_.nothing_predicts else f"The search ended as '{self.result_.status}'"
            warnings.warn(f"{cause}, so OwlSelector chose no columns, and a pipeline cannot go on from it.", NoticeWarning, stacklevel=3)
            return super().transform(_unmasked(X, "X"))

        if _columns.is_frame(X):
            validate_data(self, X, reset=False, skip_check_array=True)
            _matching.check_columns(_columns.labels_of(X), self._column_labels, "X")
        else:
            X = validate_data(self, _unmasked(X, "X"), reset=False, dtype=None, accept_sparse="csr", ensure_all_finite="allow-nan")
        return self._checked(_model.take_columns(X, places))

    def _checked(self, kept: MatrixLike) -> MatrixLike:
        """A frame with categories stays one, and so does any that `set_output` is to pass on."""
        table = Table(kept, "X") if _columns.is_frame(kept) else None
        if table is not None:
            table.refuse_times()
            if table.text_columns:
                return kept
        numbers = kept if table is None else _table.numbers(kept, "X")
        finite = "allow-nan" if self._takes_gaps else True
        numbers = check_array(numbers, dtype=None, accept_sparse="csr", ensure_all_finite=finite, input_name="X", estimator=self)
        output = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        return kept if table is not None and output != "default" else numbers if table is None else np.asarray(kept)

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

    Cross-validation chooses the count and the shrinking, unless they are given. With loss="poisson" the targets are counts.
    Its parameters are the keywords of `owlfast.select`, and these.

    Args:
        fit_intercept: Whether the model has an intercept, which is `intercept` in `select`.
        cv: The folds that choose the count or the ridge: None, a number, or any splitter.

    Attributes:
        coef_: A row for each target, or a vector if y was one, with zeros for the columns that were not chosen.
        intercept_: One for each target. Without `fit_intercept` it is 0.
        indices_: The chosen columns, most important first.
        ranking_: A rank from 1 for every column.
        result_: The whole `Selection`.
    """

    _target_labels: Sequence[Any] | None = None

    def fit(
        self,
        X: MatrixLike,
        y: MatrixLike,
        sample_weight: ArrayLike | None = None,
        fold_by: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """`groups` go to the splitter or, with none, each stay in one fold. So does `fold_by`, but no splitter may part it."""
        deadline, rows = _options.deadline(self.time_limit), _Rows(sample_weight, fold_by, groups)
        rows.check(X, y)
        if self.loss == "logistic":
            raise ValueError("loss is 'logistic', but must be 'squares' or 'poisson'. For classes, use OwlClassifier.")
        self._target_labels = _columns.labels_of(y)
        y = _amounts(y, "y")
        if not self._skips_targets or y is None:
            y = validate_data(self, y=y, multi_output=True, y_numeric=True)
        self._fit(self._read(X, reset=True, deadline=deadline), _table.dense(y, "y"), rows, deadline, classes=False)

        coef, intercepts = self._by_column(self.result_._model.linear), self.result_.intercepts
        self.coef_: Array = coef[0] if y.ndim == 1 else coef
        self.intercept_: Array | float = intercepts[0] if y.ndim == 1 else intercepts.copy()
        return self

    def predict(self, X: MatrixLike) -> Array:
        x = self._new_rows(X)
        predicted = self.result_._model.means_of_targets(x, fills=self._takes_gaps)
        return predicted[:, 0] if self.coef_.ndim == 1 else predicted

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def score(self, X: MatrixLike, y: MatrixLike, sample_weight: ArrayLike | None = None) -> float:
        """R², with y read as `fit` reads it."""
        _check_rows(X, y=y, sample_weight=sample_weight)
        _matching.check_columns(_columns.labels_of(y), self._target_labels, "y")
        y, weights = _amounts(y, "y"), _amounts(sample_weight, "sample_weight")
        if not self._skips_targets:
            return float(super().score(X, y, weights))

        # The mean over the targets, each on its own rows.
        actual, predicted = _table.dense(y, "y").T, _table.dense(self.predict(X), "y").T
        scores = [
            r2_score(own[known], guess[known], sample_weight=None if weights is None else weights[known])
            for own, guess, known in zip(actual, predicted, ~np.isnan(actual), strict=True)
            if known.sum() > 1
        ]
        return float(np.mean(scores))


@dataclass(eq=False, repr=False, kw_only=True)
class OwlClassifier(ClassifierMixin, _OwlEstimator):
    """A logistic model of two classes or many, on the same few columns for all.

    Cross-validation chooses the count and the shrinking, unless they are given. Its parameters are those of `OwlRegressor`, and this.

    Args:
        class_weight: "balanced" makes every class count alike. A dict has a weight for the rows of some classes.

    Attributes:
        classes_: The labels, sorted.
        coef_: A row for each class or, of two, for the second against the first. Columns that were not chosen have zeros.
        intercept_: One for each of those rows.
        indices_: The chosen columns, most important first.
        ranking_: A rank from 1 for every column.
        result_: The whole `Selection`.
    """

    class_weight: Literal["balanced"] | Mapping[Any, float] | None = None

    def fit(
        self,
        X: MatrixLike,
        y: MatrixLike,
        sample_weight: ArrayLike | None = None,
        fold_by: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """`groups` go to the splitter or, with none, each stay in one fold. So does `fold_by`, but no splitter may part it."""
        deadline, rows = _options.deadline(self.time_limit), _Rows(sample_weight, fold_by, groups)
        rows.check(X, y)
        if self.loss == "poisson":
            raise ValueError("loss is 'poisson', but must be 'logistic' or 'squares'. For counts, use OwlRegressor.")
        y, rows = _unlabelled_aside(y, rows) if self._skips_targets and y is not None else (y, rows)
        y = validate_data(self, y=_unmasked(y, "y"))
        check_classification_targets(y)
        self.classes_, firsts, codes = np.unique(y, return_index=True, return_inverse=True)
        x = self._read(X, reset=True, deadline=deadline)
        if len(self.classes_) < 2:
            raise ValueError("y has only one class, and at least 2 are needed.")

        class_weight = self.class_weight
        if isinstance(class_weight, Mapping):
            rows, class_weight = replace(rows, sample_weight=self._weighed(class_weight, codes, rows.weights(len(y)))), None
        self._fit(x, y, rows, deadline, classes=True, class_weight=class_weight)

        # A selection has its classes in the order that they first appear.
        self._order = np.argsort(np.argsort(firsts))
        linear = self.result_._model.classifier or self.result_._model.linear
        self.coef_ = self._against_first(self._by_column(linear)[self._order])
        self.intercept_ = self._against_first(linear.intercepts[self._order])
        return self

    def decision_function(self, X: MatrixLike) -> Array:
        """A score for each class or, of two, the log-odds of the second."""
        scores = self._scores(X)
        return np.asarray(scores[:, 1] - scores[:, 0]) if len(self.classes_) == 2 else scores

    def predict_proba(self, X: MatrixLike) -> Array:
        """A column for each of `classes_`."""
        return _model.softmax(self._scores(X))

    def predict_log_proba(self, X: MatrixLike) -> Array:
        scores = self._scores(X)
        return np.asarray(scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))

    def predict(self, X: MatrixLike) -> Array:
        likeliest = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _scores(self, X: MatrixLike) -> Array:
        x = self._new_rows(X)
        return self.result_._model.class_scores(x, fills=self._takes_gaps)[:, self._order]

    def _against_first(self, by_class: Array) -> Array:
        return np.asarray(by_class[1:] - by_class[:1]) if len(self.classes_) == 2 else by_class

    def _weighed(self, of_class: Mapping[Any, float], codes: Array, weights: Array | None) -> Array:
        labels = self.classes_.tolist()
        strays = [label for label in of_class if label not in labels]
        if strays and not of_class.keys() >= set(labels):
            raise ValueError(f"class_weight has {strays[0]!r}, which is not a class of y.")
        return np.asarray(np.array([of_class.get(label, 1.0) for label in labels])[codes] * (1 if weights is None else weights))


def _check_rows(X: MatrixLike, **others: MatrixLike) -> None:
    """The other steps of a pipeline pair rows by position, so an estimator reorders nothing."""
    for title, given in others.items():
        _ids.refuse_unless_in_order(X, given, title)
        _matching.in_order(given, title, _matching.index_of(X), "X", may_reorder=False)


def _unlabelled_aside(y: MatrixLike, rows: _Rows) -> tuple[MatrixLike, _Rows]:
    """A row with no label gets no weight and the first label, which scikit-learn's checks and splitters can take."""
    is_known = Table(y, "y", allows_vector=True).labels(0).codes >= 0
    if is_known.all() or not is_known.any():
        return y, rows
    labels, weights = _arrays.plain(y, "y")[np.where(is_known, np.arange(len(is_known)), is_known.argmax())], rows.weights(len(is_known))
    return np.array(labels.tolist()), replace(rows, sample_weight=is_known * (1.0 if weights is None else weights))


def _unmasked(given: MatrixLike, title: str) -> MatrixLike:
    """scikit-learn drops a mask, and reads what lies under it. It refuses the NaN that this puts there."""
    return given if _arrays.is_sparse(given) or _columns.is_frame(given) else _arrays.unmasked(given, title)


def _amounts(given: MatrixLike, title: str) -> MatrixLike:
    return _table.numbers(given, title) if _columns.is_frame(given) else _unmasked(given, title)
