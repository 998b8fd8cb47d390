"""Limits the requests that each API key may make per clock minute, across all workers.

A request is counted in memory, and never waits for Redis. `share` runs in the background, and
exchanges this worker's new counts for everyone's totals.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable

from redis import Redis, RedisError

from app.storage.request_counts import add_requests


class RateLimit:
    """One worker's counts of requests by API key. Nothing is refused while Redis is down."""

    def __init__(
        self, redis: Redis, per_minute: int, clock: Callable[[], float] = time.time
    ) -> None:
        """A `per_minute` of 0 turns the limit off."""
        self.per_minute = per_minute
        self._redis = redis
        self._clock = clock
        self._lock = threading.Lock()
        self._minute = 0
        self._used: Counter[str] = Counter()  # as far as this worker knows
        self._unshared: Counter[str] = Counter()
        self._redis_down = False

    def take(self, key_id: str) -> int:
        """Count a request and return 0, or refuse it and return the seconds to wait."""
        if not self.per_minute:
            return 0
        with self._lock:
            minute, second = divmod(self._clock(), 60)
            if minute != self._minute:
                self._minute, self._used, self._unshared = int(minute), Counter(), Counter()
            refused = self._used[key_id] >= self.per_minute and not self._redis_down
            # A refused request adds 0, which still makes `share` ask Redis for the total, and so
            # notice an outage.
            self._unshared[key_id] += not refused
            self._used[key_id] += not refused
        return math.ceil(60 - second) if refused else 0

    def share(self) -> None:
        """Add this worker's new counts to Redis, and read back the totals of all workers."""
        with self._lock:
            minute, counts, self._unshared = self._minute, self._unshared, Counter()
            known = {key_id: self._used[key_id] - new for key_id, new in counts.items()}
        if not counts and not self._redis_down:
            return
        try:
            totals = add_requests(self._redis, minute, counts, known)
        except RedisError:
            with self._lock:
                self._redis_down, self._used = True, Counter()
            raise
        with self._lock:
            self._redis_down = False
            if minute == self._minute:
                for key_id, total in totals.items():
                    self._used[key_id] = total + self._unshared[key_id]
