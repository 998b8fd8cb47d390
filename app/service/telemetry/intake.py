"""Takes in a vehicle's points, and follows its trip before answering.

Each trip that a batch touches gets one transaction, which first locks the vehicle's row in the
roster. Replanning and learning come after the commit, since they take long.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from sqlalchemy import Connection, Engine

from app.errors import ConflictError, InvalidInputError, NotFoundError, VoltwayError
from app.learning.report import Receipt, Rejection
from app.planning.journey import Journey
from app.service.ops.metrics import TELEMETRY_POINTS
from app.service.reports.reports import Reports
from app.service.state.snapshots import Snapshots
from app.service.telemetry import bookkeeping
from app.service.telemetry.auto_replan import claim_replan
from app.service.telemetry.choosing import current_trip, is_during
from app.service.telemetry.courses import Courses
from app.service.telemetry.drive_report import drive_report
from app.service.telemetry.following import Follower
from app.service.telemetry.points import Screen, TelemetryRequest, well_formed
from app.service.tours.requests import TourProgress
from app.service.tours.tours import Tours
from app.service.trips.replans import Replans
from app.service.trips.requests import ReplanRequest
from app.stations.slack import SlackRates
from app.storage import fleet, tracks, trips
from app.storage.database import transaction
from app.storage.fleet import Fix

logger = logging.getLogger(__name__)

_ATTEMPTS = 3


@dataclass
class _Outcome:
    """What one transaction made of some points, and what is left to do after it."""

    rest: list[Fix] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    track: tracks.Track | None = None
    changed_ledger: bool = False
    replan: ReplanRequest | TourProgress | None = None


class Telemetry:
    """The use case of receiving telemetry."""

    def __init__(
        self,
        engine: Engine,
        snapshots: Snapshots,
        replans: Replans,
        tours: Tours,
        reports: Reports,
        slack_of: Callable[[Journey], SlackRates],
        clock: Callable[[], float],
    ) -> None:
        self._engine = engine
        self._snapshots = snapshots
        self._replans = replans
        self._tours = tours
        self._reports = reports
        self._slack_of = slack_of
        self._clock = clock
        self._courses = Courses(snapshots)

    def receive(self, request: TelemetryRequest) -> Receipt:
        """Take in some points of one vehicle. Sending them again changes nothing."""
        if request.vehicle_id is None:
            raise InvalidInputError("vehicle_id: is required.", pointer="/vehicle_id")
        rejected: list[Rejection] = []
        sent = well_formed(request, rejected)
        accepted, is_screened = len(sent), False
        while sent:
            outcome = self._take(request.vehicle_id, sent, is_screened)
            self._act_on(outcome)
            rejected += outcome.rejected
            accepted -= sum(not each.pointer.endswith("/soc_pct") for each in outcome.rejected)
            sent, is_screened = [("", fix) for fix in outcome.rest], True
        TELEMETRY_POINTS.labels("accepted").inc(accepted)
        TELEMETRY_POINTS.labels("rejected").inc(len(request.points) - accepted)
        rejected.sort(key=lambda rejection: int(rejection.pointer.split("/")[2]))
        return Receipt(accepted=accepted, rejected=tuple(rejected))

    def _take(self, vehicle_id: str, sent: list[tuple[str, Fix]], is_screened: bool) -> _Outcome:
        for _ in range(_ATTEMPTS):
            try:
                with transaction(self._engine) as connection:
                    return self._attempt(connection, vehicle_id, sent, is_screened)
            except tracks.RouteChangedError:
                continue
        raise ConflictError("The vehicle's trip kept changing. Send these points again.")

    def _attempt(
        self,
        connection: Connection,
        vehicle_id: str,
        sent: list[tuple[str, Fix]],
        is_screened: bool,
    ) -> _Outcome:
        outcome, now_s = _Outcome(), self._clock()
        seen = fleet.lock_sighting(connection, vehicle_id)
        booked = tracks.open_trips(connection, vehicle_id, sent[0][1].at_s, sent[-1][1].at_s)
        fixes = [fix for _, fix in sent]
        if not is_screened:
            screen = Screen(seen, now_s, lambda at_s: any(is_during(t, at_s) for t in booked))
            fixes = screen.plausible(sent, outcome.rejected)
        if found := current_trip(booked, fixes, lambda trip: self._courses.of(connection, trip)):
            trip, follower, fixes = found
            outcome.rest = follower.follow(fixes)
            self._record(
                connection, trip, follower, fixes[: len(fixes) - len(outcome.rest)], outcome
            )
        fleet.save_sighting(connection, vehicle_id, seen)
        return outcome

    def _record(
        self,
        connection: Connection,
        trip: tracks.OpenTrip,
        follower: Follower,
        fixes: list[Fix],
        outcome: _Outcome,
    ) -> None:
        track, now_s = follower.track, self._clock()
        if follower.has_news:
            outcome.changed_ledger = bookkeeping.record(
                connection,
                trip,
                follower,
                now_s,
                self._slack_of(follower.course.trip.resolved.journey),
            )
            outcome.replan = claim_replan(trip, follower.course, track, now_s)
        tracks.save_track(connection, track, fixes)
        outcome.track = track

    def _act_on(self, outcome: _Outcome) -> None:
        if outcome.changed_ledger:
            self._snapshots.catch_up()
        if outcome.track and outcome.track.has_arrived:
            self._complete(outcome.track)
        elif outcome.track and outcome.replan:
            self._replan(str(outcome.track.trip_id), outcome.replan)

    def _replan(self, trip_id: str, request: ReplanRequest | TourProgress) -> None:
        try:
            if isinstance(request, TourProgress):
                self._tours.progress(trip_id, request)
            else:
                self._replans.replan(trip_id, request)
        except VoltwayError as error:
            # The error's own words may say where the vehicle is.
            logger.info("Trip %s could not be replanned: %s.", trip_id, error.code)
        except Exception:
            logger.exception("Trip %s could not be replanned.", trip_id)

    def _complete(self, track: tracks.Track) -> None:
        """Complete a trip and learn from it. If this is cut short, the next point does it again."""
        try:
            with transaction(self._engine, frozen=True) as connection:
                trip = trips.read_trip(connection, track.trip_id)
                points = tracks.read_points(connection, track.trip_id)
            self._reports.report_followed(trip, drive_report(trip, track.visits, points))
        except (ConflictError, NotFoundError):
            logger.info("Trip %s was closed as its vehicle arrived.", track.trip_id)
        with transaction(self._engine) as connection:
            tracks.delete_track(connection, track.trip_id)
        self._snapshots.catch_up()
