"""An array, a sparse matrix or a DataFrame, read by columns of numbers or of labels."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from owlfast import _arrays
from owlfast._arrays import Array, MatrixLike, Numbers

# A column with more words than this is one of text.
_MOST_STRAY_SHARE = 0.2


class Labels(NamedTuple):
    """The distinct values of a column in the order that they first appear, and each row's place in those, or -1 if it is missing."""

    levels: list[str]
    codes: Array

    def indicators(self) -> Array:
        """A column of zeros and ones for each level. A missing value gives NaN. Single precision holds them exactly."""
        columns: Array = (self.codes[:, None] == np.arange(len(self.levels))).astype(np.float32)
        columns[self.codes < 0] = np.nan
        return columns


class Table:
    def __init__(self, given: MatrixLike, title: str, names: Iterable[str] | None = None, *, allows_vector: bool = False) -> None:
        self.title = title
        given = _arrays.unwrap(given)
        self._is_frame = _arrays.is_pandas(given)
        values: MatrixLike = given if self._is_frame or _arrays.is_sparse(given) else _arrays.plain(given, title)
        if values.ndim == 1 and allows_vector:
            values = values.to_frame(title if values.name is None else values.name) if self._is_frame else values.reshape(-1, 1)
        if values.ndim == 0 and title == "y":
            raise ValueError(f"y is {given!r}, but must have a value for each row. For a number of columns, write count=.")
        if values.ndim != 2:
            raise ValueError(f"{title} must have {'1 or ' if allows_vector else ''}2 dimensions, but its shape is {values.shape}.")
        if 0 in values.shape:
            raise ValueError(f"{title} is empty: its shape is {values.shape}.")

        self._values: MatrixLike = values
        self.rows: int = values.shape[0]
        self.width: int = values.shape[1]
        self.names = _arrays.column_names(values if self._is_frame else given) if names is None else [str(name) for name in names]
        if self.names is not None and len(self.names) != self.width:
            raise ValueError(f"There are {len(self.names)} names for the {self.width} columns of {title}.")

    def name(self, column: int) -> str:
        return str(column) if self.names is None else self.names[column]

    @cached_property
    def _types(self) -> list[Any]:
        return list(self._values.dtypes) if self._is_frame else [self._values.dtype] * self.width

    @cached_property
    def text_columns(self) -> set[int]:
        """Those that hold anything but numbers. Digits in a string are text, and so is a pandas category."""
        types = self._types
        doubtful = [column for column, dtype in enumerate(types) if dtype.kind not in "biufc"]
        return {column for column in doubtful if types[column] != np.dtype(object) or not all(map(_is_number, self._cells(column)))}

    def refuse_stray_word(self, column: int, remedy: str) -> None:
        """One word, such as "?", makes pandas read a whole column of numbers as text."""
        if self._types[column].name == "category":
            return
        cells = {row: cell for row, cell in enumerate(self._cells(column)) if not _is_missing(cell)}
        words = [row for row, cell in cells.items() if not _reads_as_number(cell)]
        if 0 < len(words) <= _MOST_STRAY_SHARE * len(cells):
            place = f"at row {words[0]} of column '{self.name(column)}'"
            raise ValueError(f"{self.title} has {cells[words[0]]!r} among numbers, {place}. Make it a number or NaN, or give {remedy}.")

    def is_boolean(self, column: int) -> bool:
        return bool(self._types[column].kind == "b")

    def numbers(self, columns: Sequence[int], title: str | None = None) -> Numbers:
        """These columns. If they are all of an array, it is not copied."""
        return _arrays.numbers(self._values if list(columns) == list(range(self.width)) else self._take(columns), title or self.title)

    def labels(self, column: int) -> Labels:
        places: dict[str, int] = {}
        cells = self._cells(column)
        codes = [-1 if _is_missing(cell) else places.setdefault(_label(cell), len(places)) for cell in cells]
        return Labels(list(places), np.array(codes))

    def _take(self, columns: Sequence[int]) -> MatrixLike:
        if self._is_frame:
            return self._values.iloc[:, columns]
        return self._values.tocsc()[:, columns] if _arrays.is_sparse(self._values) else self._values.take(columns, axis=1)

    def _cells(self, column: int) -> list[object]:
        taken = self._take([column])
        cells: list[object] = _arrays.plain(taken.toarray() if _arrays.is_sparse(taken) else taken, self.title)[:, 0].tolist()
        return cells


def _is_number(cell: object) -> bool:
    return cell is None or isinstance(cell, (Number, np.bool_))


def _reads_as_number(cell: object) -> bool:
    if isinstance(cell, str):
        with contextlib.suppress(ValueError):
            return math.isfinite(float(cell))
    return _is_number(cell)


def _is_missing(cell: object) -> bool:
    return cell is None or (isinstance(cell, (float, np.floating)) and math.isnan(cell))


def _label(cell: object) -> str:
    """The code 3 is the same level whether it is held as an integer or not."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
