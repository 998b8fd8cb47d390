"""Decides when a followed trip is replanned, and builds the request from its track."""

from app.instants import instant
from app.service.telemetry.course import Course
from app.service.telemetry.outlook import charge_outlook
from app.service.tours.requests import TourProgress
from app.service.trips.requests import ReplanRequest
from app.storage.tracks import OpenTrip, Track
from app.storage.trip_format import StoredTour

# The rest between attempts doubles for as long as they do not help.
_FIRST_REST_S, _LONGEST_REST_S = 300, 3_600
_STALE_S = 900


def claim_replan(
    trip: OpenTrip, course: Course, track: Track, now_s: float
) -> ReplanRequest | TourProgress | None:
    """Return the request for a replan if one is due, and count it in the track."""
    fix, stay = track.last, track.stay
    if "trip.needs_replan" not in track.episodes and trip.status != "needs_replan":
        track.replans = 0
        return None
    if fix is None or track.has_arrived or not course.trip.resolved.auto_replan:
        return None
    # A trip that was booked after the fact is a replay, whose points are all old.
    is_stale = trip.booked_s < fix.at_s < now_s - _STALE_S
    is_served = stay is not None and stay.has_stopped and (stay.has_charged or not stay.is_refused)
    rest_s = min(_FIRST_REST_S * 2 ** max(track.replans - 1, 0), _LONGEST_REST_S)
    if is_stale or is_served or fix.at_s < track.replanned_s + rest_s:
        return None
    track.replans, track.replanned_s = min(track.replans + 1, 10), fix.at_s
    state = {
        "position": {"lat": fix.lat, "lon": fix.lon, "heading_deg": fix.heading_deg},
        "soc_pct": charge_outlook(course, track).soc_pct,
        "at": instant(fix.at_s if track.along_m else max(fix.at_s, course.depart_s)),
    }
    stored = course.trip
    if stored.tour:
        return TourProgress.model_validate(state | {"served": customers_served(stored.tour, track)})
    via = sum(leg["ends_at"] == "via" for leg in stored.route["legs"][: track.leg])
    return ReplanRequest.model_validate(state | {"via_passed": stored.via_passed + via})


def customers_served(tour: StoredTour, track: Track) -> list[str]:
    """Return the customers that the vehicle has passed on the tour's current route."""
    behind = enumerate(tour.visits[: track.leg])
    return [v.id for leg, v in behind if v.kind == "customer" and leg not in track.skipped]
