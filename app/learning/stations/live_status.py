"""What a station's live status says about waits, both soon after it and in the long run.

A driver who comes `t` seconds after the status was heard can expect to wait

    usual + exp(-t / FADE_S) * (now - usual)

where `now` is zero if a point was free, and otherwise the length of a queue at that many points. At
public rapid chargers, a status that is 0, 5 and 15 minutes old explains 36, 21 and 5 per cent more
of the variance of waits than the site and the hour do. The weight follows the roots of those.

In the long run, an imagined driver arrives at every half hour, and waits until a point is free.
Arrivals that do not depend on the state find a station full as often as real ones do.
"""

import math

import numpy as np

from app.arrays import Floats
from app.learning.stations.queue_prior import MAX_POINTS, queue_prior

FADE_S = 1_000.0
USEFUL_S = 3_600.0

_SAMPLE_EVERY_S = 1_800
# A status that lasts longer than this more likely comes from a feed that has stopped.
_MAX_FULL_S, _MAX_FREE_S = 3 * 3_600, 12 * 3_600
_CLOCK_ERROR_S = 60.0
_QUEUE_S: list[float] = queue_prior(np.arange(MAX_POINTS + 1))[1].tolist()


def wait_when_full_s(points: int) -> float:
    """Return the expected wait at a pool whose `points` are all taken."""
    return _QUEUE_S[min(max(points, 1), MAX_POINTS)]


def faded_waits_s(usual_s: Floats, now_s: Floats, after_s: Floats) -> Floats:
    """Return the waits `after_s` seconds after statuses that showed waits of `now_s`."""
    is_useful = (after_s > -_CLOCK_ERROR_S) & (after_s < USEFUL_S)
    weight = np.exp(-np.clip(after_s, 0, USEFUL_S) / FADE_S) * is_useful
    # A full site never promises less than its usual wait.
    shown_s = np.where(now_s > 0, np.maximum(now_s, usual_s), 0.0)
    waits_s: Floats = usual_s + weight * (shown_s - usual_s)
    return waits_s


def sampled_waits(since_s: float, until_s: float, *, is_full: bool) -> list[tuple[float, float]]:
    """Return the arrival and the wait of each imagined driver in a spell that has just ended."""
    if until_s - since_s > (_MAX_FULL_S if is_full else _MAX_FREE_S):
        return []
    first, end = (math.ceil(at_s / _SAMPLE_EVERY_S) for at_s in (since_s, until_s))
    arrivals_s = (float(_SAMPLE_EVERY_S * number) for number in range(first, end))
    return [(at_s, (until_s - at_s) * is_full) for at_s in arrivals_s]
