"""A time limit that counts from the user's call, and the bands that long work is cut into so that it and Ctrl-C are noticed."""

from collections.abc import Iterator
from time import monotonic

# Some tens of milliseconds of copying.
_CELLS_IN_A_BAND = 1 << 22

# A table that is ready so soon after the limit still gets its answer, with the status "out-of-time".
_GRACE_SECONDS = 0.5


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = seconds
        self._started = monotonic()

    @property
    def remaining(self) -> float | None:
        """A limit that is out of range stays as it is, for the library to refuse."""
        return None if self._seconds is None else max(self._seconds - (monotonic() - self._started), min(self._seconds, 0))

    def check(self) -> None:
        if self._seconds is not None and monotonic() - self._started > max(self._seconds, 0) + _GRACE_SECONDS:
            raise TimeoutError("The time_limit ran out while the data was being prepared, before there was any answer.")

    def bands(self, rows: int, width: int) -> Iterator[slice]:
        step = max(1, _CELLS_IN_A_BAND // max(1, width))
        for first in range(0, rows, step):
            self.check()
            yield slice(first, min(first + step, rows))


NO_LIMIT = Deadline()
