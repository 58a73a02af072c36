"""Joint sparse recovery: once, or against a prepared A."""

import ctypes
from collections.abc import Sequence
from types import TracebackType
from typing import Any, NoReturn, Self, Unpack

import numpy as np

from owlfast import _abi, _arrays, _call, _columns, _fields, _keywords, _matching, _options, _table
from owlfast._arrays import Array, DType, MatrixLike, Numbers
from owlfast._deadline import NO_LIMIT, Deadline
from owlfast._keywords import RecoverKeywords, SolveKeywords, SolverKeywords
from owlfast._options import Columns
from owlfast._results import Recovery

# Those that go to the library as they are.
_PLAIN_KEYWORDS = frozenset(("noise", "count", "rank", "alpha", "method", "effort", "threads", "seed", "group_size", "nonnegative"))


@_fields.documented(RecoverKeywords)
def recover(A: MatrixLike, Y: MatrixLike, **keywords: Unpack[RecoverKeywords]) -> Recovery:
    """Finds Z with few non-zero rows and A @ Z ≈ Y.

    Give at most one of `noise`, `sigma`, `alpha` and `path`. With none, the noise is estimated. A `count` goes with `noise` or `sigma`.

    Args:
        A: M×N, dense or sparse, real or complex.
        Y: M×K, or a vector of M.

    Raises:
        ValueError: The input is bad. The message names the cause.

    Warns:
        ConvergenceWarning: The search ended unfinished.
    """
    _fields.refuse_unknown(keywords, RecoverKeywords)
    if _PLAIN_KEYWORDS.issuperset(keywords) and (plain := _recover_as_it_is(A, Y, keywords)):
        return Recovery(_call.run_job(_abi.library.owl_recover, plain, A.dtype, None), A.shape[1], is_vector=False, names=None)

    deadline = _options.deadline(keywords.get("time_limit"))
    y = _table.numbers(_matching.in_order(Y, "Y", _matching.index_of(A), "A"), "Y", deadline)
    signals = _arrays.as_columns(y)
    keywords = with_levels_as_covariance(keywords, A, signals)
    problem = Problem(A, [signals], keywords, deadline)
    asked = request(keywords, problem.labels, problem.dtype)
    arguments = (problem.a, _arrays.matrix(signals, problem.dtype, "Y", deadline), problem.options, asked)
    details = _call.run_job(_abi.library.owl_recover, arguments, problem.dtype, deadline.remaining)
    return Recovery(details, problem.a.columns, y.ndim == 1, problem.names)


class Prepared:
    """What `Solver` and `JointSolver` share. Its shape is that of the first A."""

    def __init__(self, problem: "Problem", matrices: ctypes.Array[_abi.Matrix], *, borrow: bool) -> None:
        self.shape: tuple[int, int] = (problem.a.rows, problem.a.columns)
        self.dtype = problem.dtype
        self._names, self._labels = problem.names, problem.labels
        handle = Handle(problem.a if borrow else None)
        _call.run(_abi.library.owl_solver_create_jointly, matrices, len(matrices), problem.options, handle.pointer)
        self._handle: Handle | None = handle

    def close(self) -> None:
        """Frees its memory, once the solves that are under way have ended. Dropping the solver does the same."""
        self._handle = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, failure: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Solver cannot be pickled or copied. Send A, and make a Solver in each process.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.shape[0]}×{self.shape[1]}, {self.dtype}{'' if self._handle else ', closed'})"

    def _check(self, keywords: SolveKeywords) -> "Handle":
        _fields.refuse_unknown(keywords, SolveKeywords)
        handle = self._handle
        if handle is None:
            raise ValueError("This solver is closed.")
        if not isinstance(keywords.get("sigma"), float | None) and np.ndim(keywords["sigma"]) > 0:  # type: ignore[arg-type]
            raise ValueError("For a sigma for each sensor, make the Solver with noise_covariance=sigma**2, and give sigma=1.")
        return handle


class Solver(Prepared):
    """An A that is prepared once, to solve one Y after another. Several threads may use it at once.

    It takes the keywords of `recover` that `solve` does not. Each Y is cast to A's type.

    Args:
        borrow: Read A where it lies, and leave the work on it until a solve needs that. A must then stay unchanged.
        threads: How many share one solve. By default 1.
    """

    def __init__(self, A: MatrixLike, *, borrow: bool = False, **keywords: Unpack[SolverKeywords]) -> None:
        _fields.refuse_unknown(keywords, SolverKeywords)
        keywords.setdefault("threads", 1)
        problem = Problem(A, [], keywords, NO_LIMIT, borrow=borrow)
        super().__init__(problem, (_abi.Matrix * 1)(problem.a), borrow=borrow)
        self._index = _matching.index_of(A)

    @_fields.documented(SolveKeywords)
    def solve(self, Y: MatrixLike, **keywords: Unpack[SolveKeywords]) -> Recovery:
        """As `recover`. If `start` is this solver's last Z and its rows still explain Y, they are only refitted."""
        handle = self._check(keywords)
        signals, is_vector = _arrays.matrix_as_it_is(Y, self.dtype), False
        if signals is None:
            y = _table.numbers(_matching.in_order(Y, "Y", self._index, "A"), "Y")
            signals, is_vector = _arrays.matrix(_arrays.as_columns(y), self.dtype, "Y"), y.ndim == 1

        arguments = (handle.pointer, signals, request(keywords, self._labels, self.dtype))
        details = _call.run_job(_abi.library.owl_solver_solve, arguments, self.dtype, keywords.get("time_limit"))
        return Recovery(details, self.shape[1], is_vector, self._names)


class Handle:
    """Owns an owl_solver. Each solve holds a reference to it, so it is never freed under one."""

    # The module's globals may be gone when the last one is dropped.
    _free = _abi.library.owl_solver_free

    def __init__(self, borrowed: _abi.Matrix | None) -> None:
        self.pointer = ctypes.c_void_p()
        self._borrowed = borrowed

    def __del__(self) -> None:
        self._free(self.pointer)


class Problem:
    """A and the solver's keywords, as the library takes them. The other matrices have a say in its type."""

    def __init__(
        self, A: MatrixLike, others: Sequence[Numbers], keywords: SolverKeywords, deadline: Deadline, *, borrow: bool = False
    ) -> None:
        a, covariance = _table.numbers(A, "A", deadline), keywords.get("noise_covariance")
        if covariance is not None:
            covariance = _table.dense(_by_sensors(covariance, _matching.index_of(A)), "noise_covariance")

        self.dtype = _arrays.recovery_type(a, *others, covariance)
        self.a = _arrays.matrix(a, self.dtype, "A", deadline)
        self.labels = _columns.labels_of(A)
        self.names = None if self.labels is None else [str(label) for label in self.labels]
        groups = _options.group_numbers(_matching.in_order(keywords.get("groups"), "groups", self.labels, "A's columns"))

        def rows(given: Columns | None, option: str) -> list[int] | None:
            others, members = _options.split_groups(given, groups, keywords.get("group_size"), self.a.columns)
            return _options.find(others, option, self.labels, self.a.columns) + members or None

        positions = keywords.get("positions")
        if positions is not None:
            positions = _table.dense(_matching.in_order(positions, "positions", self.labels, "A's columns"), "positions")
            if positions.dtype.kind == "c":
                raise ValueError("positions must be real numbers.")

        prepared = {
            "positions": None if positions is None else _arrays.matrix(positions, np.dtype(np.float64), "positions"),
            "threads": keywords.get("threads"),
            "keep": rows(keywords.get("keep"), "keep"),
            "exclude": rows(keywords.get("exclude"), "exclude"),
            "groups": groups,
            "row_weights": _matching.in_order(keywords.get("row_weights"), "row_weights", self.labels, "A's columns"),
            "noise_covariance": None if covariance is None else _arrays.matrix(covariance, self.dtype, "noise_covariance"),
            "borrow": borrow,
        }
        self.options = _keywords.RECOVER_OPTIONS.pack({**keywords, **prepared})


def _recover_as_it_is(A: MatrixLike, Y: MatrixLike, keywords: RecoverKeywords) -> tuple[object, ...] | None:
    """The library's arguments for two plain arrays of one of its types. Any other input takes longer to prepare than a small solve."""
    dtype = getattr(A, "dtype", None)
    if dtype not in _arrays.ELEMENTS or not (a := _arrays.matrix_as_it_is(A, dtype)) or not (y := _arrays.matrix_as_it_is(Y, dtype)):
        return None
    return a, y, _keywords.RECOVER_OPTIONS.pack({"threads": None, **keywords}), _keywords.REQUEST.pack(keywords)


def with_levels_as_covariance(keywords: RecoverKeywords, A: MatrixLike, y: Array) -> RecoverKeywords:
    """A sigma for each sensor is a diagonal covariance, in which the noise is then 1."""
    sigma = keywords.get("sigma")
    if sigma is None or np.ndim(sigma) == 0:
        return keywords
    if keywords.get("noise_covariance") is not None:
        raise ValueError("A sigma for each sensor and noise_covariance cannot be used together.")

    levels = _options.vector(_matching.in_order(sigma, "sigma", _matching.index_of(A), "A"), "sigma")
    if len(levels) != y.shape[0]:
        raise ValueError(f"sigma has {len(levels)} levels, but Y has {y.shape[0]} rows. Give one for each.")
    if not (levels > 0).all():
        raise ValueError(f"sigma has {levels[~(levels > 0)][0]:g}, but each must be above 0.")
    variances = (levels**2).astype(np.float32) if y.dtype in (np.float32, np.complex64) else levels**2
    return {**keywords, "sigma": 1.0, "noise_covariance": variances}


def _by_sensors(covariance: MatrixLike, sensors: Any) -> MatrixLike:
    """A series, or a frame with both its rows and its columns, in the order of A's rows."""
    if _matching.index_of(covariance) is None:
        return covariance
    by_rows = _matching.in_order(covariance, "noise_covariance", sensors, "A")
    return _matching.in_order(by_rows.T, "noise_covariance.T", sensors, "A").T


def request(keywords: SolveKeywords, labels: Sequence[Any] | None, dtype: DType) -> object:
    start = keywords.get("start")
    if start is None:
        return _keywords.REQUEST.pack(keywords)
    start = _table.dense(_matching.in_order(start, "start", labels, "A's columns"), "start")
    return _keywords.REQUEST.pack({**keywords, "start": _arrays.matrix(start, dtype, "start")})
