"""Chooses which of a vehicle's open trips it is driving."""

from collections.abc import Callable, Sequence
from copy import deepcopy

from app.service.telemetry.course import Course
from app.service.telemetry.following import Follower
from app.storage.fleet import Fix
from app.storage.tracks import EARLY_S, OVERDUE_S, OpenTrip, Track


def is_during(trip: OpenTrip, at_s: float) -> bool:
    """Return whether a vehicle can be on a trip at this time, if early or very late."""
    return trip.depart_s - EARLY_S <= at_s <= trip.due_s + OVERDUE_S


def current_trip(
    booked: Sequence[OpenTrip], fixes: list[Fix], course_of: Callable[[OpenTrip], Course]
) -> tuple[OpenTrip, Follower, list[Fix]] | None:
    """Return the trip of the first point that has one, its follower, and the points from there.

    Of several trips, one whose route the vehicle is on comes first, then one that it has set out
    on, then one at whose origin it was seen, and then the one that was to start nearest in time.
    """
    for number, fix in enumerate(fixes):
        if possible := [trip for trip in booked if is_during(trip, fix.at_s)]:
            followers = [(trip, _follower(trip, course_of(trip))) for trip in possible]
            if len(followers) > 1:
                followers.sort(key=lambda pair: _rank(pair[1], fix))
            return *followers[0], fixes[number:]
    return None


def _follower(trip: OpenTrip, course: Course) -> Follower:
    start_pct = course.trip.route["legs"][0]["departure_soc_pct"]
    track = trip.track or Track(trip.id, trip.route, start_pct)
    if track.route != trip.route:
        track = track.on_new_route(trip.route, start_pct)
    return Follower(course, track)


def _rank(follower: Follower, fix: Fix) -> tuple[bool, bool, bool, bool, float]:
    course, track = follower.course, follower.track
    trial = Follower(course, deepcopy(track))
    trial.follow([fix])
    # One stray point must not take a vehicle off the trip that it is driving.
    fits = trial.track.placed_s >= fix.at_s or (follower.has_set_out and not track.is_off_route)
    is_at_start = course.start.is_near(fix)
    gap_s = abs(fix.at_s - course.depart_s)
    return not fits, not follower.has_set_out, not is_at_start, not track.is_placed, gap_s
