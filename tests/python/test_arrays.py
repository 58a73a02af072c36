import tracemalloc

import numpy as np
import pandas as pd
import planted
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import owlfast


def unaligned(values):
    shifted = np.ndarray(values.shape, values.dtype, bytearray(values.nbytes + 1), 1)
    shifted[:] = values
    return shifted


def untidy(values):
    """Each entry twice, as halves, with the indices of each row out of order and in 64 bits."""
    rows, columns = values.shape
    indices = np.tile(np.arange(columns)[::-1], 2 * rows)
    matrix = sparse.csr_array((np.tile(values[:, ::-1] / 2, 2).ravel(), indices, np.arange(rows + 1) * 2 * columns), values.shape)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


LAYOUTS = {
    "fortran": np.asfortranarray,
    "part of the columns": lambda values: np.hstack([values, values + 1])[:, : values.shape[1]],
    "every other row": lambda values: np.repeat(values, 2, axis=0)[::2],
    "every other column": lambda values: np.repeat(values, 2, axis=1)[:, ::2],
    "backwards": lambda values: values[::-1].copy()[::-1],
    "unaligned": unaligned,
    "big-endian": lambda values: values.astype(">f8"),
    "int16": lambda values: values.astype(np.int16),
    "float32": lambda values: values.astype(np.float32),
    "longdouble": lambda values: values.astype(np.longdouble),
    "complex64": lambda values: values.astype(np.complex64),
    "objects": lambda values: values.astype(object),
    "lists": np.ndarray.tolist,
    "masked": np.ma.masked_invalid,
    "frame": pd.DataFrame,
    "nullable frame": lambda values: pd.DataFrame(values).astype("Int64"),
    "csr": sparse.csr_array,
    "csc": sparse.csc_matrix,
    "coo": sparse.coo_array,
    "lil": sparse.lil_matrix,
    "untidy csr": untidy,
}


@pytest.fixture(scope="module")
def whole_numbers():
    a, _, z, rows = planted.recovery()
    a, z = np.round(5 * a), np.round(5 * z)
    return a, a @ z, z, rows


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_and_type_gives_the_same_answer(layout, whole_numbers):
    a, y, z, rows = whole_numbers
    given = LAYOUTS[layout](a), LAYOUTS[layout](y)
    assert_allclose(owlfast.recover(*given).Z, z, atol=1e-4)
    assert_allclose(owlfast.Solver(given[0]).solve(given[1]).Z, z, atol=1e-4)

    picked = owlfast.select(*given, count=len(rows))
    assert_array_equal(picked.indices, owlfast.select(a, y, count=len(rows)).indices)
    assert_allclose(picked.coefficients, z[picked.indices], atol=1e-3)


def test_a_prepared_solve_takes_a_read_only_y_or_a_vector_and_refuses_an_empty_one(whole_numbers):
    a, y, z, _ = whole_numbers
    solver, frozen = owlfast.Solver(a), y.copy()
    frozen.flags.writeable = False
    assert_allclose(solver.solve(frozen).Z, z, atol=1e-8)
    assert_allclose(solver.solve(y[:, 0].copy()).Z, z[:, 0], atol=1e-8)
    with pytest.raises(ValueError, match="Y"):
        solver.solve(np.zeros((len(y), 0)))


def test_inputs_are_never_changed(whole_numbers):
    a, y = whole_numbers[0].copy(), whole_numbers[1].copy()
    matrix = untidy(a)
    a[3, 4] = np.nan
    inputs = [a, y, matrix.data, matrix.indices, matrix.indptr]
    before = [values.tobytes() for values in inputs]
    owlfast.select(a, y, 3, missing="mean", folds=3)
    owlfast.select(a, y, 3, missing="drop-rows")
    owlfast.select(matrix, y, 3)
    owlfast.recover(matrix, y)
    owlfast.recover(a[4:], y[4:])
    assert [values.tobytes() for values in inputs] == before


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_c_order_is_not_copied(dtype, tmp_path):
    a, y, _, rows = planted.recovery(m=200, n=3000, k=2, dtype=dtype)
    np.save(tmp_path / "a.npy", a)
    read_only = np.load(tmp_path / "a.npy", mmap_mode="r")
    tracemalloc.start()
    found = [owlfast.recover(read_only, y), owlfast.recover(a[:, :-1], y), owlfast.select(a, y, len(rows), effort="fast")]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < a.nbytes / 4
    assert all(sorted(result.indices) == rows.tolist() for result in found)


def test_single_precision_is_used_only_if_y_loses_nothing():
    a, y, _, _ = planted.recovery(dtype=np.float32)
    assert owlfast.recover(a, y.astype(np.float64)).Z.dtype == np.float32
    assert owlfast.recover(a, y.astype(np.float64) / 3).Z.dtype == np.float64


@pytest.mark.parametrize(
    ("a", "cause"),
    [
        ([[1, 2], [3, np.nan]], "NaN at row 1, column 1"),
        ([[1, np.inf], [3, 4]], "an infinity at row 0, column 1"),
        (sparse.csr_array([[1, 2], [np.nan, 4]]), "NaN at row 1, column 0"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 2), "NaN at row 0, column 1"),
        ([[1, None], [3, 4]], "NaN at row 0, column 1"),
        ([[1, 2], [3]], "not a rectangular array"),
        ([["a", "b"], ["c", "d"]], "text"),
        (np.zeros((2, 0)), "is empty"),
        (np.ones((2, 2, 2)), r"shape is \(2, 2, 2\)"),
        (np.ones((3, 2)), "has 3 rows but [Yy] has 2"),
        (None, "NoneType|2 dimensions"),
        (sparse.csr_array(([1.0], [2**32], [0, 1, 1]), (2, 2)), "has an index"),
        (sparse.csr_array(([1.0], [5], [0, 1, 1]), (2, 2)), "5"),
    ],
)
@pytest.mark.parametrize("job", [owlfast.recover, lambda a, y: owlfast.select(a, y, 1)])
def test_a_bad_matrix_is_named(job, a, cause):
    with pytest.raises(ValueError, match=cause):
        job(a, [1, 2])
