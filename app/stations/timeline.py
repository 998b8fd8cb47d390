"""Tracks how many units of each pool are held over time, and finds when one is free."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Longs
from app.kernels import inner, lean_kernel

# The ledger keeps whole milliseconds, so times closer than this are the same instant.
INSTANT_S = 1e-4

Holds = Sequence[tuple[float, float]]


class Timelines(NamedTuple):
    """Records the number of units held in each pool, as a step function of time.

    From `at_s[i]` until the next step, `held[i]` units are held. Holds are half-open, so one may
    start at the instant when another ends.
    """

    # By pool
    size: Ints
    first: Longs
    steps: Longs
    # By step
    at_s: Floats
    held: Ints
    used: Longs  # one number: the steps written so far, by any version that shares these arrays

    @classmethod
    def empty(cls, size: Ints, room: int = 0) -> "Timelines":
        """Return timelines with no holds, in which `hold` may be called `room` times a pool."""
        steps = 2 * room * len(size)
        first = 2 * room * np.arange(len(size), dtype=np.int64)
        count = np.zeros(len(size), np.int64)
        used = np.full(1, steps, np.int64)
        return cls(size, first, count, np.empty(steps), np.empty(steps, np.int32), used)

    def resized(self, size: Ints) -> "Timelines":
        """Return a version with these numbers of units. Pools that it gains hold nothing."""
        more = (0, len(size) - len(self.size))
        return self._replace(
            size=size, first=np.pad(self.first, more), steps=np.pad(self.steps, more)
        )

    def replace(self, holds: Mapping[int, Holds]) -> "Timelines":
        """Return a version in which the given pools have exactly these holds.

        New steps are appended behind all others, so searches of older versions are not disturbed.
        One thread at a time may call this.
        """
        version = self._with_room(2 * sum(len(spans) for spans in holds.values()))
        for pool, spans in holds.items():
            at_s, step = np.unique(np.array(spans, dtype=np.float64).ravel(), return_inverse=True)
            change = np.bincount(step, weights=np.tile([1, -1], len(spans)))
            first = version.used[0]
            version.at_s[first : first + len(at_s)] = at_s
            version.held[first : first + len(at_s)] = np.cumsum(change)
            version.first[pool], version.steps[pool] = first, len(at_s)
            version.used[0] += len(at_s)
        return version

    def adding(self, holds: Sequence[tuple[int, float, float]]) -> "Timelines":
        """Return a version with these holds added, each given as a pool, a start and an end.

        As with `replace`, older versions are not disturbed, and one thread at a time may call it.
        """
        pools, room = {pool for pool, _, _ in holds}, 2 * len(holds)
        version = self._with_room(sum(int(self.steps[pool]) + room for pool in pools))
        for pool in pools:
            old, new, count = version.first[pool], version.used[0], version.steps[pool]
            version.at_s[new : new + count] = version.at_s[old : old + count]
            version.held[new : new + count] = version.held[old : old + count]
            version.first[pool], version.used[0] = new, new + count + room
        for pool, start_s, end_s in holds:
            hold(version, pool, start_s, end_s)
        return version

    def draft(self, pools: Longs, room: int) -> "Timelines":
        """Return a scratch copy of some pools, renumbered in the order given.

        `hold` may be called `room` times on each.
        """
        return self._packed(pools, room, 0)

    def _with_room(self, steps: int) -> "Timelines":
        if self.used[0] + steps > len(self.at_s):
            return self._packed(np.arange(len(self.size)), 0, 4 * steps + int(self.steps.sum()))
        return self._replace(first=self.first.copy(), steps=self.steps.copy())

    def _packed(self, pools: Longs, room: int, spare: int) -> "Timelines":
        count = self.steps[pools]
        first = np.cumsum(count + 2 * room) - count - 2 * room
        used = int(count.sum()) + 2 * room * len(pools)
        at_s, held = np.empty(used + spare), np.empty(used + spare, np.int32)
        packed = Timelines(self.size[pools], first, count, at_s, held, np.full(1, used, np.int64))
        _copy_steps(self, pools, packed)
        return packed


@lean_kernel
def _copy_steps(source: Timelines, pools: Longs, target: Timelines) -> None:
    for row in range(len(pools)):
        for step in range(target.steps[row]):
            old, new = source.first[pools[row]] + step, target.first[row] + step
            target.at_s[new], target.held[new] = source.at_s[old], source.held[old]


@inner
def step_after(timelines: Timelines, pool: int, time_s: float) -> int:
    """Return the index of a pool's first step after `time_s`, or the end of its steps."""
    low = timelines.first[pool]
    high = low + timelines.steps[pool]
    while low < high:
        middle = (low + high) >> 1
        if timelines.at_s[middle] <= time_s + INSTANT_S:
            low = middle + 1
        else:
            high = middle
    return int(low)


@lean_kernel
def earliest_start(timelines: Timelines, pool: int, arrive_s: float, held_s: float) -> float:
    """Return the first time from `arrive_s` on at which a unit is free for all of `held_s`.

    No other hold is displaced. The answer is infinite for a pool with no units.
    """
    first, size = timelines.first[pool], timelines.size[pool]
    if size == 0:
        return np.inf
    start_s = arrive_s
    for step in range(
        max(step_after(timelines, pool, arrive_s) - 1, first), first + timelines.steps[pool]
    ):
        if timelines.at_s[step] >= start_s + max(held_s, 2 * INSTANT_S) - INSTANT_S:
            break
        if timelines.held[step] >= size:
            start_s = timelines.at_s[step + 1]
    return start_s


@lean_kernel
def free_until(timelines: Timelines, pool: int, from_s: float) -> float:
    """Return the first time from `from_s` on at which no unit is free. It may be never."""
    first, size = timelines.first[pool], timelines.size[pool]
    for step in range(
        max(step_after(timelines, pool, from_s) - 1, first), first + timelines.steps[pool]
    ):
        if timelines.held[step] >= size:
            return max(from_s, float(timelines.at_s[step]))
    return np.inf if size else from_s


@lean_kernel
def hold(timelines: Timelines, pool: int, start_s: float, end_s: float) -> None:
    """Add a hold in place, to timelines that were made with room for it."""
    begin = _split(timelines, pool, start_s)
    for step in range(begin, _split(timelines, pool, end_s)):
        timelines.held[step] += 1


@inner
def _split(timelines: Timelines, pool: int, time_s: float) -> int:
    """Return the index of the step at `time_s`, inserting one if there is none."""
    first, step = timelines.first[pool], step_after(timelines, pool, time_s)
    if step > first and timelines.at_s[step - 1] >= time_s - INSTANT_S:
        return step - 1
    for later in range(first + timelines.steps[pool], step, -1):
        timelines.at_s[later] = timelines.at_s[later - 1]
        timelines.held[later] = timelines.held[later - 1]
    timelines.at_s[step] = time_s
    timelines.held[step] = timelines.held[step - 1] if step > first else 0
    timelines.steps[pool] += 1
    return step
