"""Matches the rows of a second table to the data's by the ids that they share, as the tool matches two files."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from owlfast import _arrays, _columns
from owlfast._arrays import Array, MatrixLike
from owlfast._columns import Kind
from owlfast._table import Table

# These two are the tool's. In fewer rows, measurements count upwards by chance.
_ID_NAME = re.compile(r"(?i:id|id_ref|index|row|unnamed: 0|.*[_ .-]id)|.*[a-z]I[dD]")
_FEWEST_ROWS_TO_COUNT = 8


class Match(NamedTuple):
    """The ids' name, their columns in each table, and the second table's row for each of the data's, or None if they are in order."""

    name: str
    data_columns: Sequence[int]
    side_columns: Sequence[int]
    rows: Array | None


class _Ids(NamedTuple):
    """Where a table's ids may be: in some of its columns or, with none, in an index that is held apart."""

    table: Table
    name: str
    columns: Sequence[int]
    is_index: bool = False

    @property
    def is_pandas_index(self) -> bool:
        return self.is_index and self.table.index is not None

    def read(self) -> list[Any]:
        table, columns = self.table, self.columns
        if self.is_pandas_index:
            table = Table(table.index.to_frame(), table.title, deadline=table.deadline)
            columns = range(table.width)
        levels = [table.labels(column) for column in sorted(columns, key=table.name)]
        cells = [np.array([*labels.levels, None], object)[labels.codes].tolist() for labels in levels]
        return list(zip(*cells, strict=True)) if cells else [(str(row),) for row in _stored_range(table)]


def match(data: Table, side: Table, ignored: Collection[int] = ()) -> Match | None:
    """None if they share no ids. Two indexes of pandas are left to `_matching`."""
    if not (_columns.is_frame(data.given) and _columns.is_frame(side.given)):
        return None

    for ours, theirs in _of_one_name(data, side, ignored):
        if found := _match_by_name(ours, theirs):
            return found

    # Ids of two names are the same ones only if the second table has a row for every sample.
    is_aligned = data.index is not None and side.index is not None and data.index.equals(side.index)
    for ours, theirs in itertools.product(_usual(data), _usual(side)):
        is_settled = (ours.is_pandas_index and theirs.is_pandas_index) or (is_aligned and theirs.is_index)
        if not is_settled and (found := _match_if_whole(ours, theirs)):
            return found
    return None


def take_rows(given: MatrixLike, rows: Array) -> MatrixLike:
    """pandas and Arrow have `take`, and polars is indexed."""
    return given.take(rows) if hasattr(given, "take") else given[rows]


def refuse_unless_in_order(X: MatrixLike, given: MatrixLike, title: str) -> None:
    """For an estimator, which takes every column as numbers, in a pipeline that pairs rows by position."""
    if not (_columns.is_frame(X) and _columns.is_frame(given)):
        return
    side = Table(given, title, allows_vector=True)
    found = match(Table(X, "X"), side)
    if found and (found.rows is not None or any(side.kinds[column] is not Kind.INDEX for column in found.side_columns)):
        raise ValueError(
            f"X and {title} share the ids in {found.name}, but an estimator pairs rows by position and takes every column as data. "
            f"Put {title} in the order of X and drop the ids from both, or use owlfast.select."
        )


def _of_one_name(data: Table, side: Table, ignored: Collection[int]) -> Iterator[tuple[_Ids, _Ids]]:
    places = {name: column for column, name in enumerate(data.names or ())}
    index = _index(data)
    for theirs in (_index(side), *(_Ids(side, side.name(column), [column]) for column in _other_columns(side))):
        if theirs is None or not theirs.name:
            continue
        column = places.get(theirs.name)
        if index and index.name == theirs.name and not (index.is_pandas_index and theirs.is_pandas_index):
            yield index, theirs
        elif column is not None and (column in ignored or _may_be_ids(data, column)):
            yield _Ids(data, theirs.name, [column]), theirs


def _match_by_name(ours: _Ids, theirs: _Ids) -> Match | None:
    # A series that is shifted against the table, for a forecast, keeps the name of its index.
    if theirs.is_pandas_index:
        return _match_if_whole(ours, theirs)

    wanted, held = ours.read(), theirs.read()
    if wanted == held:
        # A target may be among the data's columns too, as a class or as one that is ignored.
        is_id = ours.is_index or _ID_NAME.fullmatch(ours.name) or (len(set(held)) == len(held) and _may_be_ids(ours.table, ours.columns[0]))
        return _found(ours, theirs, None) if is_id else None

    side, place = theirs.table.title, {key: row for row, key in enumerate(held)}
    cause = f"X and {side} are matched by the ids in '{ours.name}', but"
    if any(None in key for key in (*wanted, *held)):
        raise ValueError(f"{cause} a row has none.")
    for key in (key for row, key in enumerate(held) if place[key] != row):
        raise ValueError(f"{cause} {side} has '{' | '.join(key)}' twice.")
    for key in (key for key in wanted if key not in place):
        raise ValueError(f"{cause} {side} has no row for '{' | '.join(key)}'.")
    return _found(ours, theirs, np.array([place[key] for key in wanted]))


def _match_if_whole(ours: _Ids, theirs: _Ids) -> Match | None:
    # Every frame has a range until it is given an index, so beside a column it says nothing.
    if _is_range(theirs) and (_is_range(ours) or not ours.is_index):
        return None

    wanted, held = ours.read(), theirs.read()
    place = {key: row for row, key in enumerate(held) if None not in key}
    if len(place) < len(held) or not all(key in place for key in wanted):
        return None
    if wanted == held:
        return _found(ours, theirs, None)
    if _is_range(ours) or _is_range(theirs):
        raise ValueError(
            f"{theirs.table.title} has the labels of X in another order, and one index only counts rows, so it may have been reset. "
            "To match them, give both a column of ids; to pair them by position, give the values alone."
        )
    return _found(ours, theirs, np.array([place[key] for key in wanted]))


def _found(ours: _Ids, theirs: _Ids, rows: Array | None) -> Match:
    return Match("the index" if theirs.is_index else f"'{theirs.name}'", ours.columns, theirs.columns, rows)


def _usual(table: Table) -> list[_Ids]:
    """Its index, and its first column if that is text, or else the first that is named like an id."""
    columns = _other_columns(table)
    named = (column for column in columns if _ID_NAME.fullmatch(table.name(column)))
    first = columns[0] if columns and table.kinds[columns[0]] is Kind.TEXT else next(named, None)
    return [ids for ids in (_index(table), None if first is None else _Ids(table, table.name(first), [first])) if ids]


def _other_columns(table: Table) -> list[int]:
    """Those that are no index. A lone one holds values, so it is none of them."""
    columns = [column for column, kind in enumerate(table.kinds) if kind is not Kind.INDEX]
    return columns if len(columns) > 1 else []


def _index(table: Table) -> _Ids | None:
    columns = [column for column, kind in enumerate(table.kinds) if kind is Kind.INDEX]
    if table.index is None and not columns and not _stored_range(table):
        return None
    names = map(table.name, columns) if table.index is None else (str(name) for name in table.index.names if name is not None)
    return _Ids(table, " | ".join(sorted(name for name in names if not name.startswith("__index_level_"))), columns, is_index=True)


def _stored_range(table: Table) -> range:
    """Arrow keeps pandas' range index as a note, which outlives a filter. It is empty unless it fits the rows."""
    notes = [note for note in _columns.pandas_notes(table.given).get("index_columns", []) if isinstance(note, dict)]
    stored = range(notes[0]["start"], notes[0]["stop"], notes[0]["step"]) if notes else range(0)
    return stored if len(stored) == table.rows else range(0)


def _is_range(ids: _Ids) -> bool:
    index = ids.table.index
    is_counted = not ids.columns if index is None else index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return ids.is_index and not ids.name and is_counted


def _may_be_ids(table: Table, column: int) -> bool:
    if column in table.text_columns:
        return True
    values = _arrays.as_columns(table.numbers([column]))[:, 0]
    if table.kinds[column] is Kind.BOOLEAN or not np.array_equal(values, values.real.round(), equal_nan=True):
        return False
    return bool(_ID_NAME.fullmatch(table.name(column)) or (table.rows >= _FEWEST_ROWS_TO_COUNT and np.all(np.diff(values) == 1)))
