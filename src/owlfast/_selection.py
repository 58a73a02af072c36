"""Feature selection."""

import ctypes
import os
from collections.abc import Iterable
from typing import Literal

from numpy.typing import ArrayLike

from owlfast import _abi, _arrays, _call, _matching, _options
from owlfast._arrays import Array, MatrixLike
from owlfast._options import Columns, Whole
from owlfast._results import Selection
from owlfast._samples import Roles, Samples, Term
from owlfast._table import Table


def select(
    X: MatrixLike,
    y: MatrixLike | None = None,
    count: Whole | None = None,
    *,
    tolerance: float | None = None,
    ridge: float | Literal["auto"] | None = None,
    targets: Columns | None = None,
    classes: bool | None = None,
    categories: bool = False,
    as_categories: Columns | None = None,
    groups: ArrayLike | None = None,
    group_size: int | None = None,
    weights: ArrayLike | str | int | None = None,
    keep: Columns | None = None,
    exclude: Columns | None = None,
    ignore: Columns | None = None,
    missing: Literal["drop-rows", "mean"] | None = None,
    standardize: bool = True,
    intercept: bool | None = None,
    curve: int | None = None,
    folds: int | None = None,
    fold_by: ArrayLike | str | int | None = None,
    score: bool = True,
    names: Iterable[str] | None = None,
    save: str | os.PathLike[str] | None = None,
    force: bool = False,
    method: str = "auto",
    effort: str = "normal",
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    backend: str = "auto",
) -> Selection:
    """Chooses the few columns of X that best predict y or, without y, best rebuild all of X.

    With neither `count` nor `tolerance`, the count is chosen too: with targets, by cross-validation and with a ridge.
    Columns are given by name, or by index from 0. Rows are matched by position, unless pandas' index has the same ids in another order.

    Args:
        X: Samples in rows: an array, a sparse matrix, or a frame of pandas, polars or Arrow.
        y: One target or several. Text is taken as class labels, and so is one column of Booleans.
        count: How many columns, or groups, to choose.
        tolerance: The relative error to reach with as few columns as possible.
        ridge: Shrink the model by this share of the number of samples. With targets it is chosen unless given. 0 is least squares.
        targets: Instead of y: columns of X.
        classes: Whether numeric targets are class labels. By default the data tells, for one column of whole numbers.
        categories: Let columns of text take part, each as one group of indicators. Otherwise they are left out.
        as_categories: Columns to take as categories though they hold numbers.
        groups, group_size: A group number from 0 for each feature, or so many adjacent features in each group.
        weights: A weight for each sample, or a column of X that holds them.
        keep, exclude: Columns that must, or must not, be chosen. An excluded one is still rebuilt.
        ignore: Columns to leave out altogether.
        missing: What to do with missing values. By default they are an error.
        standardize: Scale every column, targets too, to unit variance.
        intercept: Centre them, for a model with an intercept. By default yes if they are scaled, or if folds choose the count.
        curve: Also find the best columns for every count up to this.
        folds: Cross-validate, on so many folds.
        fold_by: Cross-validate, with rows that share a value in one fold: one for each row, or a column of X.
        score: If False, folds only choose the count and the ridge. That is quicker, but gives no held-out score.
        names: For the columns of X, in place of a DataFrame's own.
        save: Store the selection in this file, for `owl apply`. An unfinished one never replaces a finished one.
        force: Let `save` replace a file that is not a saved selection.
        method: "auto", "greedy", "owl", "l21", "qr", or another method of `recover`.
        effort: "fast", "normal" or "thorough": how long "auto" goes on trying.
        seed: The seed of random restarts and of folds.
        time_limit: Stop with the best answer so far so many seconds after the call.
        threads: By default all cores, or OMP_NUM_THREADS.
        backend: "auto", "managed", "mkl" or "openblas".

    Raises:
        ValueError: The input is bad. The message names the cause.
        TimeoutError: The time ran out while the table was still being prepared.

    Warns:
        ConvergenceWarning: The search ended unfinished.
    """
    deadline = _options.deadline(time_limit)
    table = Table(X, "X", names, deadline=deadline)
    roles = Roles(
        targets=targets,
        classes=_options.switch(classes, "classes"),
        categories=_options.flag(categories, "categories"),
        as_categories=as_categories,
        ignore=ignore,
        weights=weights,
        fold_by=fold_by,
        missing=missing,
    )
    samples = Samples(table, y, roles)
    labels = table.column_labels and [table.column_labels[column] for column in samples.features]
    numbers = _options.group_numbers(_matching.in_order(groups, "groups", labels, "X's columns"))
    search = _options.search(
        method=method,
        effort=effort,
        backend=backend,
        threads=threads,
        seed=seed,
        keep=_places(keep, "keep", table, samples, numbers, group_size),
        exclude=_places(exclude, "exclude", table, samples, numbers, group_size),
        groups=numbers,
        group_size=group_size,
    )
    if save is not None and not os.fspath(save):
        raise ValueError("save is empty, but must name a file.")
    if isinstance(ridge, str) and ridge != "auto":
        raise ValueError(f"ridge is {ridge!r}, but must be 'auto' or a number of at least 0.")

    options = _abi.SelectOptions(
        size=ctypes.sizeof(_abi.SelectOptions),
        search=search,
        count=_options.whole(count, "count"),
        tolerance=_options.number(tolerance, "tolerance"),
        ridge=_options.number(None if isinstance(ridge, str) else ridge, "ridge"),
        choose_ridge=isinstance(ridge, str),
        no_standardize=not _options.flag(standardize, "standardize"),
        intercept=_abi.SWITCHES[_options.switch(intercept, "intercept")],
        classes=_abi.TARGETS[roles.classes],
        force=_options.flag(force, "force"),
        curve=_options.whole(curve, "curve"),
        folds=_options.whole(folds, "folds", least=2),
        no_score=not _options.flag(score, "score"),
        fill_missing=missing == "mean",
        weights=_options.doubles(samples.weights, "weights"),
        fold_by=_options.ints(samples.fold_by),
        x_columns=_columns(samples.x_terms),
        y_columns=_columns(samples.y_terms),
        save=None if save is None else _options.text(os.fspath(save), "save"),
    )
    dtype = _arrays.working_type(samples.x, samples.y)
    x = _arrays.matrix(samples.x, dtype, "X", deadline)
    wanted = None if samples.y is None else _arrays.matrix(samples.y, dtype, "y", deadline)
    details = _call.run_job(_abi.library.owl_select, (x, wanted, options), dtype, deadline.remaining)

    def title(place: int) -> str:
        return str(place) if samples.x_terms is None else samples.x_terms[place].title

    outputs = [term.title for term in samples.y_terms] or [title(place) for place in range(x.columns)]
    selection = Selection(details, [title(place) for place in details.indices()], outputs, samples.notices)
    if len(selection.intercepts) > len(outputs):
        # The library found the lone target to be class codes.
        selection.outputs = [f"{outputs[0]}={label}" for label in selection.classes or ()]
    return selection


def _places(given: Columns | None, option: str, table: Table, samples: Samples, groups: Array | None, group_size: int | None) -> list[int]:
    """Where the user's columns are in the numbers. Any one level stands for its category."""
    others, members = _options.split_groups(given, groups, group_size, len(samples.features))
    columns = _options.find(others, option, table.column_labels, table.width) + [samples.features[member] for member in members]
    if samples.x_terms is None or not columns:
        return columns

    place_of = {term.column: place for place, term in enumerate(samples.x_terms)}
    for column in columns:
        if option == "keep" and column not in place_of:
            raise ValueError(f"keep: column '{table.name(column)}' is not a feature. It is ignored, left out, or has another role.")
    return [place_of[column] for column in columns if column in place_of]


def _columns(terms: list[Term] | None) -> ctypes.Array[_abi.Column] | None:
    if not terms:
        return None
    columns = (_abi.Column * len(terms))()
    for column, term in zip(columns, terms, strict=True):
        column.name, column.index = _options.text(term.name, "A name"), term.column
        column.level = None if term.level is None else _options.text(term.level, "A label")
    return columns
