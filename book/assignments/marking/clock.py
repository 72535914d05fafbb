"""The time that a kernel has used, which other programs on the machine do not change."""

import contextlib
import time

import psutil

READING_S = 0.1  # between two looks at the processes, each of which takes milliseconds
WINDOW_S = 1.0
IDLE_SHARE = 0.005  # of a processor; a kernel that computes gets more on the busiest machine


class Clock:
    """Count the processor time of a process and its children, and the seconds that they sleep.

    Sleep has to count, or a cell that waits for ever would never be stopped.
    """

    def __init__(self, pid: int) -> None:
        self.process = psutil.Process(pid)
        self.computed_s = self.slept_s = self.computed_before_window_s = 0.0
        self.last_reading = self.window_start = time.monotonic()

    def __call__(self) -> float:
        """Return the seconds so far. Call this often, since it must see the sleep."""
        now = time.monotonic()
        if now - self.last_reading >= READING_S:
            self.last_reading = now
            with contextlib.suppress(psutil.Error):  # a process has just ended
                family = [self.process, *self.process.children(recursive=True)]
                # User and system time, of each process and of its children that have ended.
                total_s = sum(sum(member.cpu_times()[:4]) for member in family)
                self.computed_s = max(self.computed_s, total_s)
        if now - self.window_start >= WINDOW_S:
            if self.computed_s - self.computed_before_window_s < IDLE_SHARE * WINDOW_S:
                # Not the whole gap: if that is longer, the marker was kept waiting itself.
                self.slept_s += WINDOW_S
            self.window_start, self.computed_before_window_s = now, self.computed_s
        return self.computed_s + self.slept_s
