"""A client-side rate limiter."""

import threading
import time
from collections import deque


class Pace:
    """At most `calls` in any `window_s` seconds. Providers count by client, so all threads share one."""

    def __init__(self, calls: float, window_s: float = 60) -> None:
        self.calls = calls
        self.window_s = window_s
        self._spent: deque[tuple[float, float]] = deque()
        self._lock = threading.Lock()

    def wait_for(self, calls: float) -> None:
        with self._lock:
            while self._spent and sum(cost for _, cost in self._spent) + calls > self.calls:
                oldest, _ = self._spent.popleft()
                time.sleep(max(0, oldest + self.window_s - time.monotonic()))
            self._spent.append((time.monotonic(), calls))
