"""Numbers and categories side by side as one matrix, which is sparse where that is smaller."""

from collections.abc import Sequence

import numpy as np

from owlfast import _abi, _arrays
from owlfast._arrays import Array, Numbers
from owlfast._deadline import Deadline

# A dense table is quicker to search, so one that is this small stays dense.
_SMALL_BYTES = 4 << 20


def join(numbers: Numbers, places: Array, categories: Sequence[tuple[int, Array]], width: int, deadline: Deadline) -> Numbers:
    """Puts each column of numbers in its place. Each category has its first place, and each row's level."""
    rows, dtype = numbers.shape[0], _arrays.type_for(numbers.dtype)
    if _arrays.is_sparse(numbers):
        return _join_sparse(numbers, places, categories, width)

    filled = len(places) + len(categories)
    dense_bytes, sparse_bytes = rows * width * dtype.itemsize, rows * filled * (dtype.itemsize + 4)
    if dense_bytes <= max(sparse_bytes, _SMALL_BYTES):
        table = np.zeros((rows, width), dtype)
        for band in deadline.bands(rows, width):
            table[band, places] = numbers[band]
            for first, codes in categories:
                table[np.arange(band.start, band.stop), first + codes[band]] = 1
        return table

    if rows * filled > _abi.LARGEST_INT:
        raise ValueError(f"X has {rows * filled} values, and one with categories may have at most {_abi.LARGEST_INT}.")
    values, indices = np.ones((rows, filled), dtype), np.empty((rows, filled), np.int32)
    for band in deadline.bands(rows, filled):
        values[band, : len(places)], indices[band, : len(places)] = numbers[band], places
        indices[band, len(places) :] = np.stack([first + codes[band] for first, codes in categories], axis=1)
    return _arrays.CompressedRows((rows, width), values.ravel(), indices.ravel(), np.arange(rows + 1) * filled)


def _join_sparse(numbers: Numbers, places: Array, categories: Sequence[tuple[int, Array]], width: int) -> Numbers:
    entries, height = numbers.tocoo(), numbers.shape[0]
    rows = np.concatenate([entries.row, np.tile(np.arange(height), len(categories))])
    columns = np.concatenate([places[entries.col], *(first + codes for first, codes in categories)])
    values = np.concatenate([entries.data, np.ones(height * len(categories), entries.dtype)])
    return type(entries)((values, (rows, columns)), shape=(height, width))
