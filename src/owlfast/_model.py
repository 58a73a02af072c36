"""A selection's linear model, applied to new data. Columns are found by name in a frame, and otherwise by place."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from owlfast import _anndata, _arrays, _columns, _matching
from owlfast._arrays import Array, MatrixLike
from owlfast._table import MISSING_LEVEL, Table

_FORMAT = "owlfast-selection"
_VERSION = 3


class Feature(NamedTuple):
    """A chosen column. Its place is None if a file did not store it, and its levels unless it is a category."""

    name: str
    place: int | None
    levels: list[str] | None

    @property
    def terms(self) -> list[str]:
        return [self.name] if self.levels is None else [f"{self.name}={level}" for level in self.levels]


class Linear(NamedTuple):
    """A row of coefficients for each term, and a column for each output."""

    coefficients: Array
    intercepts: Array


@dataclass(frozen=True, kw_only=True)
class Model:
    features: list[Feature]
    loss: str
    linear: Linear

    # The classes, and their scores. Under squares those are a discriminant's, and not the model's own.
    classes: list[str] = field(default_factory=list)
    classifier: Linear | None = None

    # For each term, what stands for a missing value or an unknown level.
    means: Array | None = None

    # The widths that an array may have, if they are known.
    widths: Sequence[int] = ()

    # The column whose values, as its levels, each have their own outputs.
    by: Feature | None = None

    def keep(self, X: MatrixLike) -> MatrixLike:
        data, names = _anndata.matrix_and_names(X)
        places = self._places(Table(data, "X", names))
        return X[:, places] if _anndata.is_one(X) else take_columns(X, places)

    def scores(self, X: MatrixLike, linear: Linear, *, fills: bool, by: ArrayLike | None = None) -> Array:
        data, names = _anndata.matrix_and_names(X)
        table = Table(data, "X", names)
        scores = np.tile(linear.intercepts, (table.rows, 1))
        numeric: dict[int, int] = {}
        first = 0
        for feature, place in zip(self.features, self._places(table), strict=True):
            if feature.levels is None:
                numeric[first] = place
            else:
                scores = scores + self._effects(table, place, feature.levels, first, linear)
            first += len(feature.terms)
        if numeric:
            scores = scores + self._numbers(table, numeric, fills=fills) @ linear.coefficients[list(numeric)]
        if self.by is None and by is not None:
            raise ValueError("This selection has one model for all rows, so it takes no by.")
        return scores if self.by is None else self._own_outputs(scores, self.by, X, table, by)

    def means_of_targets(self, X: MatrixLike, *, fills: bool, by: ArrayLike | None = None) -> Array:
        scores = self.scores(X, self.linear, fills=fills, by=by)
        if self.loss == "squares":
            return scores
        if self.loss == "poisson":
            return np.asarray(np.exp(scores))
        return softmax(scores) if self.classes else np.asarray(np.exp(-np.logaddexp(0, -scores)))

    def class_scores(self, X: MatrixLike, *, fills: bool, by: ArrayLike | None = None) -> Array:
        if self.classifier is None:
            raise ValueError("This selection has no classifier. Use predict, or select again with classes=True.")
        return self.scores(X, self.classifier, fills=fills, by=by).real

    def _places(self, table: Table) -> list[int]:
        has_names = any(feature.name != str(feature.place) for feature in self.features)
        if table.names is None and self.widths and table.width not in self.widths:
            raise ValueError(f"X has {table.width} columns, but the selection was made from {max(self.widths)}.")
        by_name = table.names is not None and (has_names or all(feature.name in table.names for feature in self.features))
        return [_find(feature, table.names if by_name else None, table.width) for feature in self.features]

    def _own_outputs(self, scores: Array, column: Feature, X: MatrixLike, table: Table, given: ArrayLike | None) -> Array:
        """Of the scores of every value's model, those of each row's own."""
        if given is None and _anndata.is_one(X) and column.name in X.obs.columns:
            given = X.obs[column.name].to_numpy()
        if given is None and column.place is None and column.name not in (table.names or ()):
            raise ValueError(f"Each value of '{column.name}' has its own model, and X has no such column. Give by=, with the rows' values.")
        if given is None:
            place = _find(column, table.names if column.name != str(column.place) else None, table.width)
        else:
            values: Any = np.full(table.rows, given) if np.ndim(given) == 0 else _matching.in_order(given, "by", table.index, "X")
            table, place = Table(values, "by", allows_vector=True), 0
        if table.rows != len(scores) or (given is not None and table.width != 1):
            raise ValueError(f"by must have one value for each of the {len(scores)} rows of X.")

        known = {value: model for model, value in enumerate(column.levels or ())}
        known |= {value.removesuffix(".0"): model for value, model in known.items() if value.removesuffix(".0") not in known}
        seen, codes = table.labels(place)
        if codes.min() < 0:
            raise ValueError(f"'{column.name}' is missing at row {codes.argmin()}, so that row has no model.")
        models = np.array([known.get(value, -1) for value in seen])[codes]
        if models.min() < 0:
            raise ValueError(f"'{column.name}' has the value '{seen[codes[models.argmin()]]}', which the selection never saw.")
        return np.asarray(scores.reshape(len(scores), len(column.levels or ()), -1)[np.arange(len(scores)), models])

    def _effects(self, table: Table, place: int, levels: list[str], first: int, linear: Linear) -> Array:
        """A level that was never seen has the category's mean effect."""
        rows = linear.coefficients[first : first + len(levels)]
        usual = np.zeros_like(rows[0]) if self.means is None else self.means[first : first + len(levels)] @ rows
        known = {level: row for row, level in enumerate(levels)}
        seen, codes = table.labels(place)
        row_of_code = np.array([known.get(level, -1) for level in [*seen, MISSING_LEVEL]])
        return np.asarray(np.vstack([rows, usual])[row_of_code[codes]])

    def _numbers(self, table: Table, place_of_term: dict[int, int], *, fills: bool) -> Any:
        places = list(place_of_term.values())
        values = table.numbers(places)
        if np.isfinite(values.tocsr().data if _arrays.is_sparse(values) else values).all():
            return values

        values = _arrays.as_columns(values)
        if fills and self.means is None:
            raise ValueError("X has missing values, and this selection stores no means to fill them with. Select again.")
        if fills and self.means is not None:
            values = np.where(np.isnan(values), self.means[list(place_of_term)], values)
        for row, column in np.argwhere(~np.isfinite(values)):
            fault, advice = ("NaN", " Give missing='mean'.") if np.isnan(values[row, column]) else ("an infinity", "")
            raise ValueError(f"X has {fault} at row {row} of column '{table.name(places[column])}'.{advice}")
        return values


def softmax(scores: Array) -> Array:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def take_columns(X: MatrixLike, places: Sequence[int]) -> MatrixLike:
    """They stay the kind of table that X is."""
    if _arrays.is_sparse(X):
        return (X if X.format in ("csr", "csc") else X.tocsr())[:, list(places)]
    if not _columns.is_frame(X):
        return (X if isinstance(X, np.ndarray) else _arrays.plain(X, "X"))[:, list(places)]
    return X.iloc[:, list(places)] if hasattr(X, "iloc") else X.select([(_columns.labels_of(X) or [])[place] for place in places])


def features_of(names: Sequence[str], places: Sequence[int], terms: Sequence[str]) -> list[Feature]:
    """A category has a run of terms, each named "name=level"."""
    features: list[Feature] = []
    left = list(reversed(terms))
    for name, place, following in zip(names, places, [*names[1:], None], strict=False):
        levels: list[str] = []
        while left and left[-1].startswith(f"{name}=") and not (levels and left[-1] == following):
            levels.append(left.pop()[len(name) + 1 :])
        if not levels:
            left.pop()
        features.append(Feature(name, int(place), levels or None))
    return features


def load(path: str | os.PathLike[str]) -> tuple[Model, dict[str, Any]]:
    """The model of a saved selection, and all its fields. docs/formats.md lays those out."""
    try:
        with open(path, "rb") as file:
            stored = json.load(file)
    except ValueError as failure:
        raise ValueError(f"{path} is not a saved selection, or is damaged: {failure}") from None
    if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
        raise ValueError(f"{path} is not a saved selection. Make one with save=.")
    if stored.get("version") not in range(1, _VERSION + 1):
        raise ValueError(f"{path} is a selection of version {stored.get('version')}, and this release reads versions up to {_VERSION}.")
    try:
        return _read(stored), stored
    except (KeyError, TypeError, ValueError) as failure:
        raise ValueError(f"{path} is damaged: {failure!r}") from None


def _read(stored: dict[str, Any]) -> Model:
    names, categories, classifier = stored["columns"], stored.get("categories", {}), stored.get("classifier")
    places = stored.get("indices") or [int(name) if name.isdecimal() else None for name in names]
    features = [Feature(name, place, categories.get(name)) for name, place in zip(names, places, strict=True)]
    sizes = [len(feature.terms) for feature in features]
    by = stored.get("by")

    def linear(part: dict[str, Any], outputs: int) -> Linear:
        outputs *= len(by["values"]) if by else 1
        return Linear(_numbers(part["coefficients"], (sum(sizes), outputs)), _numbers(part["intercepts"], (outputs,)))

    if (loss := stored.get("loss", "squares")) not in ("squares", "logistic", "poisson"):
        raise ValueError(f"there is no loss '{loss}'")
    return Model(
        features=features,
        loss=loss,
        linear=linear(stored, len(stored["targets"])),
        classes=classifier["classes"] if classifier else [],
        classifier=linear(classifier, len(classifier["classes"])) if classifier else None,
        means=np.repeat(_numbers(stored["means"], (len(names),)), sizes) if "means" in stored else None,
        by=Feature(by["column"], int(by["column"]) if by["column"].isdecimal() else None, by["values"]) if by else None,
    )


def _numbers(stored: list[Any], shape: tuple[int, ...]) -> Array:
    """A complex number is a pair."""

    def read(value: Any, depth: int) -> Any:
        return [read(item, depth - 1) for item in value] if depth else complex(*value) if isinstance(value, list) else float(value)

    values = np.array(read(stored, len(shape)))
    if values.shape != shape and (values.size > 0 or 0 not in shape):
        raise ValueError(f"a list of numbers has the shape {values.shape}, and not {shape}")
    return values.reshape(shape)


def _find(feature: Feature, names: list[str] | None, width: int) -> int:
    if names is None:
        if feature.place is None:
            raise ValueError(f"This selection knows column '{feature.name}' only by name, so X must be a frame.")
        if feature.place >= width:
            raise ValueError(f"X has {width} columns, but column {feature.place} was chosen.")
        return feature.place
    if feature.place is not None and names[feature.place : feature.place + 1] == [feature.name]:
        return feature.place
    if names.count(feature.name) != 1:
        raise ValueError(f"X has {'several columns' if feature.name in names else 'no column'} named '{feature.name}'.")
    return names.index(feature.name)
