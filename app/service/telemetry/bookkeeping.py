"""Writes what following a vehicle has shown: its check-ins, holds, progress and events."""

from datetime import UTC, datetime

from sqlalchemy import Connection

from app.errors import ConflictError
from app.instants import instant
from app.service.telemetry.alerts import Alerts
from app.service.telemetry.following import Follower, Move
from app.service.telemetry.outlook import charge_outlook, timing
from app.service.trips import holds
from app.service.trips.documents import ProgressDocument, rounded
from app.stations.slack import SlackRates
from app.storage import attendance, tracks
from app.storage.reservations import Reservation
from app.storage.trips import StoredTrip

# Adjusting locks pools, so holds that found no room are not tried again for every batch.
_RETRY_S, _NEWS_S = 120, 15


def record(
    connection: Connection,
    trip: tracks.OpenTrip,
    follower: Follower,
    now_s: float,
    slack: SlackRates,
) -> bool:
    """Bring the ledger and the trip up to date, and return whether any reservation changed.

    Raises `RouteChangedError` if the trip was replanned or closed meanwhile.
    """
    course, track = follower.course, follower.track
    assert track.last is not None
    at_s, alerts = track.last.at_s, Alerts(connection, track)
    if follower.moves:
        tracks.lock_route(connection, trip)
        held = tracks.read_holds(connection, trip.id)
        for move in follower.moves:
            _make(connection, move, held[move.stop_index], track, now_s)
    stored = _as_held(connection, trip, course.trip)
    leg, ends_s, leaves_s = timing(course, track, stored.reservations, at_s)
    expected = holds.expect(stored, leg, ends_s, leaves_s=leaves_s)
    # A lone point off the route says nothing, and a vehicle that has left it may never come.
    is_active = not follower.is_stalled(at_s)
    may_adjust = is_active and track.astray_s is None and trip.status != "expired"
    tried_s, tried_for_s = track.adjusted_s
    is_news = at_s >= tried_s + _RETRY_S or abs((leaves_s or ends_s) - tried_for_s) >= _NEWS_S
    if adjusts := expected.wants_change and may_adjust and is_news:
        track.adjusted_s = at_s, leaves_s or ends_s
        tracks.lock_route(connection, trip)
        expected = holds.adjust(connection, trip.id, leg, ends_s, at_s, slack, leaves_s=leaves_s)
    charge = charge_outlook(course, track)
    arrive_s = at_s if track.has_arrived else expected.arrive_s
    progress = ProgressDocument(
        at=instant(at_s),
        late_s=rounded(arrive_s - course.arrive_s),
        arrive_at=instant(arrive_s),
        arrival_soc_pct=rounded(charge.arrival_pct),
    )
    due_s = arrive_s if is_active and follower.has_set_out else None
    tracks.write_progress(connection, trip, progress, due_s)
    for went_s in follower.went_off_route_s:
        alerts.off_route(went_s)
    if not track.has_arrived and (at_s >= course.depart_s or follower.has_set_out):
        stay = track.stay
        is_refused = stay is not None and stay.is_refused and not stay.has_charged
        alerts.review(progress, charge.short_pct, is_covered=expected.is_covered and not is_refused)
    return adjusts or bool(follower.moves)


def _as_held(connection: Connection, trip: tracks.OpenTrip, planned: StoredTrip) -> StoredTrip:
    """Return the trip with its reservations as they are now."""
    held = tracks.read_holds(connection, trip.id) if planned.reservations else []
    if len(held) != len(planned.reservations):
        raise tracks.RouteChangedError
    return planned._replace(status=trip.status, reservations=held)


def _make(
    connection: Connection, move: Move, hold: Reservation, track: tracks.Track, now_s: float
) -> None:
    if move.kind == "check_in":
        try:
            with connection.begin_nested():
                attendance.check_in(connection, str(hold.id), _moment(min(move.at_s, now_s)))
        except ConflictError:
            if track.stay and track.stay.came_s == move.at_s:
                track.stay.is_refused = True
    elif move.kind == "check_out" or hold.checked_in_at:
        attendance.check_out(connection, hold.id, _moment(move.at_s))
    else:
        attendance.pass_by(connection, hold.id)


def _moment(at_s: float) -> datetime:
    return datetime.fromtimestamp(at_s, UTC)
