"""One call of the library: its time limit, Ctrl-C, and its errors and warnings."""

import threading
import warnings
from collections.abc import Callable, Generator
from ctypes import addressof, c_char, sizeof
from typing import NamedTuple

import numpy as np

from owlfast import _abi, _options
from owlfast._arrays import Array, DType

# A signal waits at most this long. Asking takes the GIL, so a shorter call never does.
_SECONDS_BETWEEN_SIGNAL_CHECKS = 0.1

_ERRORS: dict[int, type[Exception]] = {_abi.BAD_INPUT: ValueError, _abi.NO_MEMORY: MemoryError, _abi.FILE_ERROR: OSError}


class ConvergenceWarning(UserWarning):
    """A search ended unfinished. Its result is the best so far, and its `status` says why."""


class Details(NamedTuple):
    """What owl_details_take gives."""

    indices: Array
    coefficients: Array
    intercepts: Array
    json: bytes


def describe() -> str:
    """The version of the native library, and the width of the vectors that it uses on this processor."""
    return run(_abi.library.owl_describe)


def run(function: Callable[..., int], *arguments: object, time_limit: float | None = None) -> str:
    """Calls a function whose last argument is an owl_call. Returns its message, or raises its error."""
    call = _abi.Call(sizeof(_abi.Call))
    if time_limit is not None:
        call.time_limit = _options.number(time_limit, "time_limit")

    interrupts: list[BaseException] = []
    if threading.current_thread() is threading.main_thread():
        watcher = _watch_signals(interrupts)
        next(watcher)
        call.should_stop = _abi.ShouldStop(watcher.send)
        call.stop_interval = _SECONDS_BETWEEN_SIGNAL_CHECKS

    code = function(*arguments, call)
    if interrupts:
        raise interrupts.pop()
    message: str = call.message.decode()
    if code != _abi.OK:
        raise _ERRORS.get(code, RuntimeError)(message)
    return message


def run_job(function: Callable[..., int], *arguments: object, dtype: DType, time_limit: float | None) -> Details:
    """Calls a function whose last arguments are an owl_answer and an owl_call. It warns of an unfinished search."""
    answer = _abi.Answer(sizeof(_abi.Answer), None, None, True)
    try:
        unfinished = run(function, *arguments, answer, time_limit=time_limit)
        details = _take(answer, dtype)
    finally:
        if answer.details:
            _abi.library.owl_details_take(answer.details, None, None, None, None)

    if unfinished:
        warnings.warn(unfinished, ConvergenceWarning, stacklevel=3)
    return details


def _watch_signals(interrupts: list[BaseException]) -> Generator[int, object, None]:
    """Each step lets Python run its signal handlers, and gives 1 once one of them has raised.

    A plain function would not do as the callback: a handler raises on entry to it, before any `try`, and ctypes
    would print that and go on. A generator resumes inside its `try`.
    """
    try:
        while True:
            yield 0
    except GeneratorExit:
        raise
    except BaseException as interrupt:
        interrupts.append(interrupt)
    yield 1


def _take(answer: _abi.Answer, dtype: DType) -> Details:
    # One buffer serves all four parts, since to find an array's address costs more than to copy a small answer.
    count, outputs = answer.count, answer.outputs
    intercepts_at = count * outputs * dtype.itemsize
    indices_at = intercepts_at + outputs * dtype.itemsize
    json_at = indices_at + 4 * count
    buffer = bytearray(json_at + answer.json_bytes)
    start = addressof(c_char.from_buffer(buffer))

    handle, answer.details = answer.details, None
    _abi.library.owl_details_take(handle, start + indices_at, start, start + intercepts_at, start + json_at)
    return Details(
        np.ndarray(count, np.int32, buffer, indices_at).astype(np.intp),
        np.ndarray((count, outputs), dtype, buffer),
        np.ndarray(outputs, dtype, buffer, intercepts_at),
        bytes(buffer[json_at:-1]),
    )
