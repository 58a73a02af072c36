"""Joint sparse recovery: once, or against a prepared A."""

import ctypes
from types import TracebackType
from typing import Any, NoReturn, Self, TypedDict, Unpack

from numpy.typing import ArrayLike

from owlfast import _abi, _arrays, _call, _columns, _matching, _options, _table
from owlfast._arrays import Array, DType, MatrixLike
from owlfast._deadline import NO_LIMIT, Deadline
from owlfast._options import Columns, Whole
from owlfast._results import Recovery

_REQUEST_SIZE = ctypes.sizeof(_abi.Request)


class Settings(TypedDict, total=False):
    """The keywords that stay the same from one solve to the next. `recover` explains them."""

    method: str
    effort: str
    keep: Columns | None
    exclude: Columns | None
    groups: ArrayLike | None
    group_size: int | None
    nonnegative: bool
    sum_to_one: bool
    plain: bool
    posterior: bool
    row_weights: ArrayLike | None
    gamma: float | None
    optimality: float | None
    max_iterations: int | None
    reduce: bool
    seed: int
    backend: str


def recover(
    A: MatrixLike,
    Y: MatrixLike,
    *,
    noise: float | None = None,
    sigma: float | None = None,
    alpha: float | None = None,
    count: Whole | None = None,
    path: int | None = None,
    path_end: float | None = None,
    rank: Whole | None = None,
    start: MatrixLike | None = None,
    noise_covariance: MatrixLike | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    **settings: Unpack[Settings],
) -> Recovery:
    """Finds Z with few non-zero rows and A @ Z ≈ Y.

    Give at most one of `noise`, `sigma`, `alpha`, `count` and `path`. With none, the noise is estimated.

    Args:
        A: M×N, dense or sparse, real or complex.
        Y: M×K, or a vector of M.
        noise: The Frobenius norm of the noise. 0 asks for an exact fit.
        sigma: The standard deviation of the noise in each entry.
        alpha: Minimise the penalty plus ‖AZ − Y‖²/(2·alpha).
        count: The number of non-zero rows, or of groups.
        path: Solve at so many falling values of alpha, down to `path_end` (0.05) times the first.
        rank: The rank of the signal, if it is known.
        start: An earlier Z to start from.
        noise_covariance: M×M, to whiten by.
        time_limit: Stop with the best answer so far so many seconds after the call.
        threads: By default all cores, or OMP_NUM_THREADS.
        method: "auto", "owl", "owl-paper", "l21", "sbl", "greedy", "ra-ormp", "sa-music" or "sniht".
        effort: "fast", "normal" or "thorough": how long "auto" goes on trying.
        keep, exclude: Rows of Z that are known to be non-zero, or zero.
        groups, group_size: A group number from 0 for each column of A, or so many adjacent columns in each group.
        nonnegative, sum_to_one: Allow no negative entry in Z, and also make each of its columns add up to 1.
        plain: Take the noise to be white and A to be exact, whatever the data suggest.
        posterior: Give the unpruned posterior mean, for signals that are only roughly sparse.
        row_weights, gamma, optimality, max_iterations, reduce: Settings of the penalty methods.
        seed: The seed of random restarts.
        backend: "auto", "managed", "mkl" or "openblas".

    Raises:
        ValueError: The input is bad. The message names the cause.

    Warns:
        ConvergenceWarning: The search ended unfinished.
    """
    deadline = _options.deadline(time_limit)
    y = _table.numbers(_matching.in_order(Y, "Y", _matching.index_of(A), "A"), "Y", deadline)
    signals = _arrays.as_columns(y)
    problem = _Problem(A, noise_covariance, signals, threads, settings, deadline)
    start = _matching.in_order(start, "start", problem.labels, "A's columns")
    request = _request(noise, sigma, alpha, count, path, path_end, rank, start, problem.dtype)
    arguments = (problem.a, _arrays.matrix(signals, problem.dtype, "Y", deadline), problem.options, request)
    details = _call.run_job(_abi.library.owl_recover, arguments, problem.dtype, deadline.remaining)
    return Recovery(details, problem.a.columns, y.ndim == 1, problem.names)


class Solver:
    """An A that is prepared once, to solve one Y after another. Several threads may use it at once.

    It takes the keywords of `recover` that `solve` does not. Each Y is cast to A's type.

    Args:
        borrow: Read A where it lies, and leave the work on it until a solve needs that. A must then stay unchanged.
        threads: How many share one solve.
    """

    def __init__(
        self,
        A: MatrixLike,
        *,
        noise_covariance: MatrixLike | None = None,
        borrow: bool = False,
        threads: int = 1,
        **settings: Unpack[Settings],
    ) -> None:
        problem = _Problem(A, noise_covariance, None, threads, settings, NO_LIMIT)
        problem.options.borrow = _options.flag(borrow, "borrow")
        self.shape: tuple[int, int] = (problem.a.rows, problem.a.columns)
        self.dtype = problem.dtype
        self._names, self._labels, self._index = problem.names, problem.labels, _matching.index_of(A)
        handle = _Handle(problem.a if borrow else None)
        _call.run(_abi.library.owl_solver_create, problem.a, problem.options, handle.pointer)
        self._handle: _Handle | None = handle

    def solve(
        self,
        Y: MatrixLike,
        *,
        noise: float | None = None,
        sigma: float | None = None,
        alpha: float | None = None,
        count: Whole | None = None,
        path: int | None = None,
        path_end: float | None = None,
        rank: Whole | None = None,
        start: MatrixLike | None = None,
        time_limit: float | None = None,
    ) -> Recovery:
        """As `recover`. If `start` is this solver's last Z and its rows still explain Y, they are only refitted."""
        handle = self._handle
        if handle is None:
            raise ValueError("This solver is closed.")

        signals, is_vector = _arrays.matrix_as_it_is(Y, self.dtype), False
        if signals is None:
            y = _table.numbers(_matching.in_order(Y, "Y", self._index, "A"), "Y")
            signals, is_vector = _arrays.matrix(_arrays.as_columns(y), self.dtype, "Y"), y.ndim == 1

        if start is not None:
            start = _matching.in_order(start, "start", self._labels, "A's columns")
        request = _request(noise, sigma, alpha, count, path, path_end, rank, start, self.dtype)
        details = _call.run_job(_abi.library.owl_solver_solve, (handle.pointer, signals, request), self.dtype, time_limit)
        return Recovery(details, self.shape[1], is_vector, self._names)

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
        return f"Solver({self.shape[0]}×{self.shape[1]}, {self.dtype}{'' if self._handle else ', closed'})"


class _Handle:
    """Owns an owl_solver. Each solve holds a reference to it, so it is never freed under one."""

    # The module's globals may be gone when the last one is dropped.
    _free = _abi.library.owl_solver_free

    def __init__(self, borrowed: _abi.Matrix | None) -> None:
        self.pointer = ctypes.c_void_p()
        self._borrowed = borrowed

    def __del__(self) -> None:
        self._free(self.pointer)


class _Problem:
    """A and the settings, as the library takes them."""

    def __init__(
        self, A: MatrixLike, covariance: MatrixLike | None, y: Array | None, threads: int | None, settings: Settings, deadline: Deadline
    ) -> None:
        for unknown in settings.keys() - Settings.__optional_keys__:
            raise TypeError(f"There is no keyword '{unknown}' here.")

        a = _table.numbers(A, "A", deadline)
        if covariance is not None:
            covariance = _table.dense(_by_sensors(covariance, _matching.index_of(A)), "noise_covariance")
            # Whitening mixes the rows, so even a sparse A is filled in.
            a = a.toarray() if _arrays.is_sparse(a) else a

        self.dtype = _arrays.working_type(a, y, covariance)
        self.a = _arrays.matrix(a, self.dtype, "A", deadline)
        self.labels = _columns.labels_of(A)
        self.names = None if self.labels is None else [str(label) for label in self.labels]
        self.options = self._read(settings, threads)
        if covariance is not None:
            self.options.noise_covariance = ctypes.pointer(_arrays.matrix(covariance, self.dtype, "noise_covariance"))

    def _read(self, settings: Settings, threads: int | None) -> _abi.RecoverOptions:
        given_groups = _matching.in_order(settings.get("groups"), "groups", self.labels, "A's columns")
        row_weights = _matching.in_order(settings.get("row_weights"), "row_weights", self.labels, "A's columns")
        groups, group_size = _options.group_numbers(given_groups), settings.get("group_size")

        def rows(given: Columns | None, option: str) -> list[int]:
            others, members = _options.split_groups(given, groups, group_size, self.a.columns)
            return _options.find(others, option, self.labels, self.a.columns) + members

        search = _options.search(
            method=settings.get("method", "auto"),
            effort=settings.get("effort", "normal"),
            backend=settings.get("backend", "auto"),
            threads=threads,
            seed=settings.get("seed", 0),
            keep=rows(settings.get("keep"), "keep"),
            exclude=rows(settings.get("exclude"), "exclude"),
            groups=groups,
            group_size=group_size,
        )
        return _abi.RecoverOptions(
            size=ctypes.sizeof(_abi.RecoverOptions),
            search=search,
            gamma=_options.number(settings.get("gamma"), "gamma"),
            optimality=_options.number(settings.get("optimality"), "optimality"),
            row_weights=_options.doubles(row_weights, "row_weights"),
            max_iterations=_options.whole(settings.get("max_iterations"), "max_iterations"),
            no_reduce=not _options.flag(settings.get("reduce", True), "reduce"),
            plain=_options.flag(settings.get("plain", False), "plain"),
            posterior=_options.flag(settings.get("posterior", False), "posterior"),
            nonnegative=_options.flag(settings.get("nonnegative", False), "nonnegative"),
            sum_to_one=_options.flag(settings.get("sum_to_one", False), "sum_to_one"),
        )


def _by_sensors(covariance: MatrixLike, sensors: Any) -> MatrixLike:
    """A frame with both its rows and its columns in the order of A's rows."""
    if _matching.index_of(covariance) is None:
        return covariance
    by_rows = _matching.in_order(covariance, "noise_covariance", sensors, "A")
    return _matching.in_order(by_rows.T, "noise_covariance.T", sensors, "A").T


def _request(
    noise: float | None,
    sigma: float | None,
    alpha: float | None,
    count: Whole | None,
    path: int | None,
    path_end: float | None,
    rank: Whole | None,
    start: MatrixLike | None,
    dtype: DType,
) -> _abi.Request:
    # Only what was given is converted, since this is in the way of every prepared solve.
    request = _abi.Request(_REQUEST_SIZE)
    if noise is not None:
        request.noise = _options.number(noise, "noise")
    if sigma is not None:
        request.sigma = _options.number(sigma, "sigma")
    if alpha is not None:
        request.alpha = _options.number(alpha, "alpha")
    if count is not None:
        request.count = _options.whole(count, "count")
    if path is not None:
        request.path = _options.whole(path, "path", least=2)
    if path_end is not None:
        request.path_end = _options.number(path_end, "path_end")
    if rank is not None:
        request.rank = _options.whole(rank, "rank")
    if start is not None:
        request.start = ctypes.pointer(_arrays.matrix(_table.dense(start, "start"), dtype, "start"))
    return request
