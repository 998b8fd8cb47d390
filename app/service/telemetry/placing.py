"""Chooses the place on a course at which a vehicle is, where the course passes it several times.

Each candidate is charged, in seconds, for its distance from the fix and for leading another way
than the heading. With frequent points the earliest pass wins. After a gap, it is the one for
which the time and the charge since the last place fit the plan best.
"""

import numpy as np

from app.arrays import Floats
from app.roads.geo import HEADING_WITHIN_DEG
from app.service.telemetry.course import Course, Feet
from app.service.telemetry.points import apart_m
from app.storage.fleet import Fix
from app.storage.tracks import Track

_MAX_M_S, _SLACK_M, _BACK_M = 60.0, 500.0, 50.0
_S_PER_M, _S_PER_PCT, _WRONG_WAY_S = 2.0, 120.0, 7_200.0
_S_PER_M_AHEAD, _SOON_S = 0.1, 120.0
_EARLY_WEIGHT = 3  # vehicles are much more often late than early
_SAME_PASS_M = 450.0
_ONWARD_M = 100.0
_MAX_REJOINS = 8


def reach_m(course: Course, track: Track, fix: Fix) -> float:
    """Return the farthest place that the vehicle can have reached."""
    since_s = track.last.at_s if track.last and track.is_placed else course.depart_s
    return track.along_m + track.strayed_m + _SLACK_M + _MAX_M_S * max(fix.at_s - since_s, 0)


def place_ahead(course: Course, track: Track, fix: Fix) -> float | None:
    """Return the vehicle's place, or None if it is at none that it can have driven on to."""
    feet = course.feet(fix, track.along_m - _BACK_M, reach_m(course, track, fix))
    if not len(feet.along_m):
        return None
    cost_s = _S_PER_M * feet.away_m
    has_passes = feet.along_m[-1] - feet.along_m[0] > _SAME_PASS_M
    if has_passes and fix.heading_deg is not None and fix.speed_kmh != 0:
        turn_deg = np.abs((feet.leads_deg - fix.heading_deg + 180) % 360 - 180)
        cost_s += _WRONG_WAY_S * (turn_deg > HEADING_WITHIN_DEG)
    if has_passes and not _is_continuous(track, fix):
        cost_s += _misfit_s(course, track, fix, feet)
    else:
        cost_s += _S_PER_M_AHEAD * feet.along_m
    return max(feet.along_m.item(cost_s.argmin()), track.along_m)


def rejoin(course: Course, track: Track, fix: Fix) -> float | None:
    """Return a place behind or out of reach, once the vehicle is seen to drive on along it.

    It may have taken a short cut, or been placed on the wrong pass. `track.rejoins_m` remembers
    where the course passed its last positions.
    """
    made = [visit.leg for visit in track.visits if visit.route == track.route]
    from_m = course.halts[made[-1]].along_m if made else 0.0
    feet = course.feet(fix, from_m, course.halts[-1].along_m)
    passes = np.split(
        np.arange(len(feet.along_m)), np.flatnonzero(np.diff(feet.along_m) > _SAME_PASS_M) + 1
    )
    places_m = [feet.along_m.item(p[feet.away_m[p].argmin()]) for p in passes if len(p)]
    step_m, rejoins_m = reach_m(course, track, fix) - track.along_m - track.strayed_m, []
    for place_m in sorted(places_m, key=lambda m: abs(m - track.along_m))[:_MAX_REJOINS]:
        behind = [m for m in track.rejoins_m if 0 <= place_m - m <= step_m]
        if behind and place_m - max(behind) >= _ONWARD_M:
            return place_m
        rejoins_m.append(max(behind, default=place_m))
    track.rejoins_m = rejoins_m
    return None


def _is_continuous(track: Track, fix: Fix) -> bool:
    """Return whether a point is so soon after the last, or so near it, that little was missed."""
    if track.last is None or not track.is_placed:
        return False
    return fix.at_s - track.placed_s <= _SOON_S or apart_m(fix, track.last) <= _ONWARD_M


def _misfit_s(course: Course, track: Track, fix: Fix, feet: Feet) -> Floats:
    since_s = track.placed_s if track.is_placed else course.depart_s
    spare_s = fix.at_s - since_s - course.drive_s(track.along_m, feet.along_m)
    stays_s, gains_pct = course.halting(track.leg, feet.along_m)
    cost_s: Floats = np.maximum(-_EARLY_WEIGHT * spare_s, (spare_s - stays_s).clip(0))
    if fix.soc_pct is not None:
        gained_pct = fix.soc_pct - track.soc_pct + course.used_pct(track.soc_m, feet.along_m)
        cost_s += _S_PER_PCT * np.maximum(-gained_pct, gained_pct - gains_pct)
    return cost_s
