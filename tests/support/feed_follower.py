"""A client that follows the feed of events from one replica after another, through any fault."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import cycle

import httpx


def read_on(replica, seen):
    """Add to `seen` all the events that follow its last."""
    while True:
        after = seen[-1]["id"] if seen else ""
        answer = replica.ask(f"/v1/events?limit=1000&after={after}")
        if answer.status_code == 503:
            return
        page = answer.raise_for_status().json()
        seen += page["items"]
        if not page["next_cursor"]:
            return


class Follower:
    def __init__(self, replicas, thread):
        self.stop, self._replicas, self._seen = threading.Event(), replicas, []
        self._following = thread.submit(self._follow)

    def _follow(self):
        for replica in cycle(self._replicas):
            if self.stop.wait(0.05):
                return
            with suppress(httpx.TransportError):
                read_on(replica, self._seen)

    def finish(self):
        """Return all that was read, which must be what a reader who starts now gets."""
        self.stop.set()
        self._following.result()
        whole = []
        for events in (self._seen, whole):
            read_on(self._replicas[0], events)
        assert self._seen == whole
        assert [int(event["id"][:12]) for event in whole] == list(range(1, len(whole) + 1))
        return whole


@contextmanager
def following(*replicas):
    with ThreadPoolExecutor(1) as thread:
        follower = Follower(replicas, thread)
        try:
            yield follower
        finally:
            follower.stop.set()
