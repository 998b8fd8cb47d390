"""Fits a stop's hold into its pool's timeline, and keeps a slot that is held already if it serves.

Slack is taken where it is free, since waiting for it costs more than it saves. The exception is a
new trip at a lone unit, which has no neighbour to fall back on. It waits until all its slack fits.

In a shared pool that others use at about that time, a hold also starts a little after the expected
arrival. A vehicle that waits for its hold is more often on time for it, and so needs less slack
behind it. That costs the pool nothing. The three shares below were chosen on simulated days.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from app.stations.timeline import INSTANT_S, Timelines, free_until

# A slot is given up for an earlier one only if that saves this much.
WORTH_MOVING_S = 60.0
_DRIFT_S = 5.0
_DELAY_SHARE, _WAIT_CREDIT, _MIN_SLACK_SHARE = 0.35, 1.5, 0.3
_ABOUT_THEN_S = 1_800.0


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

    @property
    def is_shared(self) -> bool:
        return bool(self.timelines.size[self.row] > 1)

    def window(self, need: Need, *, insists: bool) -> Window:
        """Return the first window for a stop, with all its slack only if it `insists`."""
        start_s = round(self.first_start(need.ready_s, need.held_s + insists * need.slack_s), 3)
        if insists or not (need.late_s and self.is_shared) or start_s == math.inf:
            return self.window_from(start_s, need)
        later_s = round(need.ready_s + _DELAY_SHARE * need.late_s, 3)
        if start_s < later_s == self.first_start(later_s, need.held_s) and self._is_busy(need):
            start_s = later_s
        late_s = need.late_s - _WAIT_CREDIT * (start_s - need.ready_s)
        return self.window_from(
            start_s, need._replace(late_s=max(late_s, _MIN_SLACK_SHARE * need.late_s))
        )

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

    def _is_busy(self, need: Need) -> bool:
        first = self.timelines.first[self.row]
        steps_s = self.timelines.at_s[first : first + self.timelines.steps[self.row]]
        near_s = need.ready_s - _ABOUT_THEN_S, need.ready_s + need.held_s + _ABOUT_THEN_S
        before, after = steps_s.searchsorted(near_s)
        return bool(after > before)
