"""Fits a stop's hold into its pool's timeline, and keeps a slot that is held already if it serves.

A new trip waits until there is room for its slack. A trip under way must not: its vehicle is late
or in trouble, and a unit now is worth more than a safer one later. It takes what slack is free.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from app.stations.timeline import INSTANT_S, Timelines, free_until

# A slot is given up for an earlier one only if that saves this much.
WORTH_MOVING_S = 60.0
_DRIFT_S = 5.0


class Window(NamedTuple):
    """The time for which a unit is held, and the latest arrival that this covers."""

    starts_s: float
    arrive_by_s: float
    ends_s: float


class Slot(NamedTuple):
    """A stop that a trip under way has booked and not yet made."""

    pool: int
    stage: int
    leave_pct: float
    window: Window


class Need(NamedTuple):
    """What a stop asks of its pool: a unit from `ready_s` for `held_s`, and two kinds of slack."""

    ready_s: float
    held_s: float
    late_s: float = 0.0
    overrun_s: float = 0.0

    @property
    def slack_s(self) -> float:
        return self.late_s + self.overrun_s


class PoolTime(NamedTuple):
    """One pool's timeline, without the holds of the trip that is being placed.

    `first_start` gives the first time, from some time on, at which a hold of some length can start.
    """

    timelines: Timelines
    row: int
    first_start: Callable[[float, float], float]

    def window(self, need: Need, *, insists: bool) -> Window:
        """Return the first window for a stop, with all its slack only if it `insists`."""
        start_s = round(self.first_start(need.ready_s, need.held_s + insists * need.slack_s), 3)
        return self.window_from(start_s, need)

    def window_from(self, start_s: float, need: Need) -> Window:
        """Return the window that starts at `start_s`, with as much of the slack as is free."""
        if start_s == math.inf:
            return Window(start_s, start_s, start_s)
        room_s = free_until(self.timelines, self.row, start_s) - start_s - need.held_s
        slack_s = max(min(need.slack_s, room_s), 0.0)
        late_s = min(need.late_s, slack_s)
        return Window(
            start_s, round(start_s + late_s, 3), round(start_s + need.held_s + slack_s, 3)
        )

    def keeps(self, held: Window, need: Need, squeeze_s: float) -> bool:
        """Return whether a held window still serves, and no much earlier one is to be had.

        The stop may be cut short by a few seconds to fit, or by `squeeze_s` to spare a wait.
        """
        start_s = max(need.ready_s, held.starts_s)
        held_s = min(need.held_s, held.ends_s - start_s)
        must_wait = self.first_start(start_s, need.held_s) > start_s + INSTANT_S
        if held_s < max(need.held_s - _DRIFT_S - must_wait * squeeze_s, INSTANT_S):
            return False
        is_free = free_until(self.timelines, self.row, held.starts_s) >= held.ends_s - INSTANT_S
        return (
            is_free
            and self.first_start(start_s, held_s) <= start_s + INSTANT_S
            and self.window(need, insists=True).starts_s > start_s - WORTH_MOVING_S
        )
