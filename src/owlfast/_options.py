"""The values of keywords, as the library takes them. It checks their ranges, and which go together."""

import ctypes
import numbers
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from owlfast import _abi, _table
from owlfast._arrays import Array
from owlfast._deadline import Deadline

# One column or several, each by its name or by its index from 0.
Columns: TypeAlias = int | str | Iterable[int | str]

Whole: TypeAlias = int | np.integer[Any]

_GROUP_PREFIX = "group:"
_MOST_THREADS = 1024


def number(value: float | None, name: str) -> _abi.Optional:
    if value is None:
        return _abi.Optional()
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise ValueError(f"{name} is {value!r}, but must be a number.")
    return _abi.Optional(float(value), True)


def deadline(time_limit: float | None) -> Deadline:
    return Deadline(None if time_limit is None else number(time_limit, "time_limit").value)


def whole(value: Whole | None, name: str, least: int = 1) -> int:
    """To the library, 0 means that none was given."""
    if value is None:
        return 0
    if not _is_whole(value) or not least <= value <= _abi.LARGEST_INT:
        raise ValueError(f"{name} is {value!r}, but must be a whole number from {least} to {_abi.LARGEST_INT}.")
    return int(value)


def flag(value: bool, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} is {value!r}, but must be True or False.")
    return bool(value)


def switch(value: bool | None, name: str) -> bool | None:
    return None if value is None else flag(value, name)


def text(value: str, name: str) -> bytes:
    if not isinstance(value, str) or "\0" in value:
        raise ValueError(f"{name} is {value!r}, but must be text with no NUL in it.")
    return value.encode(errors="replace")


def file(path: str | os.PathLike[str] | None, name: str) -> bytes | None:
    if path is not None and not os.fspath(path):
        raise ValueError(f"{name} is empty, but must name a file.")
    return None if path is None else text(os.fspath(path), name)


def vector(given: ArrayLike, name: str) -> Array:
    """Real numbers in one row or one column."""
    values = _table.dense(given, name)
    if values.ndim != 2 or min(values.shape) != 1 or values.dtype.kind == "c":
        raise ValueError(f"{name} must be one list of real numbers, but has the shape {np.shape(given)} and the type {values.dtype}.")
    return values.astype(np.float64).ravel()


def doubles(given: ArrayLike | None, name: str) -> _abi.Doubles:
    if given is None:
        return _abi.Doubles()
    values = vector(given, name)
    return _abi.Doubles((ctypes.c_double * len(values)).from_buffer(values.data), len(values))


def ints(given: ArrayLike | None) -> _abi.Ints:
    if given is None:
        return _abi.Ints()
    values = np.array(given, np.int32)
    return _abi.Ints((ctypes.c_int32 * len(values)).from_buffer(values.data), len(values))


def texts(levels: Sequence[str], codes: Array, name: str) -> ctypes.Array[ctypes.c_char_p]:
    """The level of each code. Equal ones share their text."""
    buffers = [ctypes.create_string_buffer(text(level, name)) for level in levels]
    addresses = np.array([ctypes.addressof(buffer) for buffer in buffers], np.uintp)[codes]
    pointers = (ctypes.c_char_p * len(codes)).from_buffer(addresses.data)
    vars(pointers)["owners"] = buffers
    return pointers


def group_numbers(given: ArrayLike | None) -> Array | None:
    if given is None:
        return None
    values = vector(given, "groups")
    is_valid = (values == np.round(values)) & (values >= 0) & (values < len(values))
    if not is_valid.all():
        raise ValueError(f"groups has {values[~is_valid][0]:g}, but each must be a whole number from 0 to {len(values) - 1}.")
    return values.astype(np.int32)


def items(given: Columns | None) -> list[int | str]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    return [] if given is None else list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def find(given: Columns | None, option: str, labels: Sequence[Any] | None, width: int) -> list[int]:
    """The index of each column. A number is a label or an index, and is refused if those are two columns."""
    return [_find_one(item, option, labels, width) for item in items(given)]


def split_groups(given: Columns | None, groups: Array | None, group_size: int | None, width: int) -> tuple[list[int | str], list[int]]:
    """Parts the items that name columns from those like "group:4", which become the place of one of the group's members."""
    others: list[int | str] = []
    members: list[int] = []
    for item in items(given):
        if not isinstance(item, str) or not item.startswith(_GROUP_PREFIX) or (groups is None and group_size is None):
            others.append(item)
            continue

        group_of = np.arange(width) // whole(group_size, "group_size") if groups is None else groups[:width]
        number_text = item.removeprefix(_GROUP_PREFIX)
        places = np.flatnonzero(group_of == (int(number_text) if number_text.isdecimal() else -1))
        if len(places) == 0:
            raise ValueError(f"'{item}' is out of range: groups run from 0 to {group_of.max()}.")
        members.append(int(places[0]))
    return others, members


def default_threads() -> int | None:
    """All cores, unless OMP_NUM_THREADS has a limit. joblib sets that in its workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(int(limit), _MOST_THREADS) if limit.isdecimal() and int(limit) > 0 else None


def _is_whole(value: object) -> bool:
    return isinstance(value, (int, np.integer)) and not isinstance(value, bool)


def _is_real(value: object) -> bool:
    return isinstance(value, (int, float, np.integer, np.floating)) and not isinstance(value, bool)


def _is_label(label: object, number: object) -> bool:
    """A header that was read from a file has its numbers as text."""
    return label == str(number) if isinstance(label, str) else _is_real(label) and label == number


def _find_one(item: int | str, option: str, labels: Sequence[Any] | None, width: int) -> int:
    if isinstance(item, str):
        places = [place for place, label in enumerate(labels or ()) if str(label) == item]
        if len(places) != 1:
            raise ValueError(f"{option}: {'several columns are' if places else 'no column is'} named '{item}'.")
        return places[0]

    labelled = [place for place, label in enumerate(labels or ()) if _is_real(item) and _is_label(label, item)]
    meant = {*labelled, *([int(item)] if _is_whole(item) and 0 <= item < width else [])}
    if labels is not None and len(meant) > 1:
        names = " or ".join(f"'{labels[place]}'" for place in sorted(meant))
        raise ValueError(f"{option}: {item} is the label of one column, and the index or label of another. Give {names}, as text.")
    if not meant:
        raise ValueError(f"{option}: {item!r} is not the name of a column, or an index from 0 to {width - 1}.")
    return meant.pop()
