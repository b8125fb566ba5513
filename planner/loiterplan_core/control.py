"""How a caller follows and stops long work."""

import math
import time
from collections.abc import Callable

Progress = Callable[[str, float], None]  # a stage's name, and the share of it that is done
GRACE_S = 5.0  # of the processor's time, so that a busy machine still gets a whole plan


class Control:
    def __init__(
        self, time_limit_s: float | None = None, progress: Progress | None = None, threads: int = 2
    ) -> None:
        self.threads = threads  # changes the time taken, never the result
        self.stopped_early = False
        self._deadline_s = math.inf if time_limit_s is None else time.monotonic() + time_limit_s
        self._grace_ends_s = math.inf
        self._progress = progress

    def interrupt(self) -> None:
        self._deadline_s = min(self._deadline_s, time.monotonic())

    def should_stop(self) -> bool:
        """Ask only where work remains, since a yes marks the result as cut short."""
        self.stopped_early = self.stopped_early or time.monotonic() >= self._deadline_s
        return self.stopped_early

    def overdue(self) -> bool:
        """For the work that any plan needs, which may go on for a few seconds after the time is up."""
        if time.monotonic() >= self._deadline_s:
            self._grace_ends_s = min(self._grace_ends_s, time.process_time() + GRACE_S)
        return time.process_time() >= self._grace_ends_s and self.should_stop()

    def report(self, stage: str, done: float) -> None:
        if self._progress is not None:
            self._progress(stage, done)
