"""A progress bar on a terminal."""

import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from strictbal import Progress

_CELLS = 20
_METHOD_NAMES = {"exact": "max-balancing"}  # no option has this name
_SECONDS_BETWEEN_FRAMES = 0.1


class _Bar:
    """Fills as the imbalance falls, on a log scale, from its first value to the goal."""

    def __init__(self, goal: float) -> None:
        self._goal = goal
        self._worst = goal
        self._due = 0.0
        self._filled = 0
        self._shown = 0

    def update(self, progress: Progress) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _SECONDS_BETWEEN_FRAMES
        now = min(max(self._goal, progress.imbalance), sys.float_info.max)
        self._worst = max(self._worst, now)
        left, whole = (math.log(value) - math.log(self._goal) for value in (now, self._worst))
        # The estimate can rise, with another method or component. The bar then waits.
        self._filled = max(self._filled, round(_CELLS * (1 - left / whole)) if whole else 0)
        method = _METHOD_NAMES.get(progress.method, progress.method)
        self.draw(
            f"[{'#' * self._filled:-<{_CELLS}}] imbalance {progress.imbalance:.2e}, "
            f"{progress.steps} steps, {method}"
        )

    def draw(self, line: str) -> None:
        # A line that wraps could not be drawn over.
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self._shown:
            print(f"\r{line:<{self._shown}}\r", end="", file=sys.stderr, flush=True)
        self._shown = len(line)


@contextmanager
def progress_bar(goal: float, hidden: bool) -> Iterator[Callable[[Progress], None] | None]:
    """A callback for `balance`, or None when no one is watching."""
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield None
        return
    bar = _Bar(goal)
    try:
        yield bar.update
    finally:
        bar.draw("")
