"""A progress bar for terminals and notebooks, and a line now and then for logs."""

import sys
import time
from datetime import timedelta
from types import TracebackType

_WIDTH = 30
_SECONDS_BETWEEN_BARS = 0.2
_SECONDS_BETWEEN_LINES = 30.0


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, where a line can be drawn over."""
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__)


class ProgressBar:
    """Call it with the steps done and the steps in all. On leaving its `with` block it shows where the run ended."""

    def __init__(self, is_quiet_if_short: bool = False) -> None:
        self._is_quiet_if_short = is_quiet_if_short
        self._redraws = is_watched()
        self._first: int | None = None
        self._done = self._total = self._length = 0
        self._began = self._shown = time.monotonic()

    def __enter__(self) -> "ProgressBar":
        return self

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first, self._began = done, now
        self._done, self._total = done, total
        if now - self._shown >= (_SECONDS_BETWEEN_BARS if self._redraws else _SECONDS_BETWEEN_LINES):
            self._shown = now
            self._show(end="" if self._redraws else "\n")

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if self._length or not self._is_quiet_if_short:
            self._show(end="\n")

    def _show(self, end: str) -> None:
        if self._first is None or sys.stderr is None:
            return
        taken, left = self._done - self._first, self._total - self._done
        text = f"step {self._done} of {self._total}"
        if taken > 0:
            rate = taken / max(time.monotonic() - self._began, 1e-9)
            seconds = min(left / rate, 1e12)
            text += f", {rate:.4g} steps/s" + (f", {timedelta(seconds=round(seconds))} left" if left else "")
        if self._redraws:
            filled = _WIDTH * taken // (taken + left) if left else _WIDTH
            text = f"\r[{'#' * filled:-<{_WIDTH}}] {text}".ljust(self._length)
            self._length = len(text)
        print(text, end=end, file=sys.stderr, flush=True)
