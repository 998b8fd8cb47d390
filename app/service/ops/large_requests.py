"""Keeps tours and fleet plans from taking the threads and processor time that quotes need."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from app.errors import UnavailableError


class LargeRequests:
    """Limits concurrent tours and fleet plans: a few run, a few wait, and the rest are refused."""

    def __init__(self, *, running: int = 2, waiting: int = 8, patience_s: float = 20) -> None:
        self._admitted = threading.Semaphore(running + waiting)
        self._running = threading.Semaphore(running)
        self._patience_s = patience_s

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for a turn and hold it for the block, or raise `UnavailableError`."""
        with _taken(self._admitted, 0), _taken(self._running, self._patience_s):
            yield


@contextmanager
def _taken(places: threading.Semaphore, patience_s: float) -> Iterator[None]:
    if not places.acquire(timeout=patience_s):
        raise UnavailableError("Too many tours, fleet plans or ranges are being made. Try again.")
    try:
        yield
    finally:
        places.release()
