"""Checks a plan that was made from an in-memory snapshot against the ledger in the database.

Booking is optimistic: a plan is made with no locks held, and then its pools are locked. If they
have changed meanwhile, the plan's stops are delayed to fit, or the trip is planned again.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from app.errors import ConflictError
from app.planning.plan import Plan
from app.planning.route import Route
from app.service.ops.metrics import CONFLICTS
from app.service.state.snapshots import Snapshot, with_held
from app.settings import Settings
from app.stations.timeline import Timelines
from app.storage import ledger, stations
from app.storage.quotas import Quota
from app.storage.trip_format import ResolvedRequest, StoredTour

# Losing a race for a pool delays the trip. Beyond this delay another station may be better, so the
# first `_STRICT_ATTEMPTS` attempts plan again. Later ones accept any delay, so that a rush ends in
# bookings, not errors.
_TOLERATED_DELAY_S = 60.0
_STRICT_ATTEMPTS = 2
_MAX_ATTEMPTS = 10
_USUAL_SLIP_S = 3_600.0
_ROUNDING_S = 0.01


@dataclass(frozen=True)
class Proposal:
    """A plan that is not yet booked, with its request and the snapshot that it was made on."""

    resolved: ResolvedRequest
    plan: Plan
    snapshot: Snapshot

    def bears(self, route: Route) -> bool:
        """Return whether the plan is still acceptable with its times moved to those of `route`."""
        return True

    def tour_along(self, route: Route) -> StoredTour | None:
        """Return the tour to store with `route`, or None for a plain trip."""
        return None


def attempts() -> Iterator[float]:
    """Yield, for each booking attempt, the delay in seconds to accept rather than plan again."""
    for attempt in range(_MAX_ATTEMPTS):
        yield _TOLERATED_DELAY_S if attempt < _STRICT_ATTEMPTS else float("inf")


def quota_of(settings: Settings) -> Quota:
    """Return the limits on what a vehicle's own key may hold."""
    return Quota(settings.vehicle_max_trips, settings.vehicle_max_hold_s)


def kept_changing() -> ConflictError:
    """Count a booking that ran out of attempts, and return the error to raise for it."""
    CONFLICTS.labels("refused").inc()
    return ConflictError("This trip or its stations keep being changed. Try again.")


def pools_of(plan: Plan) -> set[ledger.PoolKey]:
    return {(stop.station.id, stop.pool.name) for stop in plan.route.stops}


def still_stands(connection: Connection, plan: Plan, snapshot: Snapshot) -> bool:
    """Lock the plan's pools, and return whether they are unchanged since `snapshot`."""
    keys = pools_of(plan)
    revisions = ledger.lock_named(connection, keys)
    return not keys or (
        # A snapshot forgets holds that are over, which matters only to a stop in the past.
        plan.route.stops[0].start_s > time.time()
        and not any(snapshot.lags(key, revisions.get(key, -1)) for key in keys)
        and not _stations_changed(connection, plan, snapshot)
    )


def fit(connection: Connection, plan: Plan, snapshot: Snapshot, tolerated_s: float) -> Route | None:
    """Reschedule the plan around what its pools hold now. The caller has locked them.

    The result is None if the trip should be planned again, because one of its stations has changed
    or the delay exceeds `tolerated_s`.
    """
    keys = pools_of(plan)
    if not keys:
        return plan.route
    if _stations_changed(connection, plan, snapshot):
        CONFLICTS.labels("planned_again").inc()
        return None
    after_s = min(plan.route.depart_s, *(stop.window.starts_s for stop in plan.route.stops))
    # Holds that start after all of ours have ended cannot matter, and are most of a long ledger.
    for before_s in (_last_release_s(plan.route) + _USUAL_SLIP_S, None):
        held = ledger.read_held(connection, keys, after_s=after_s, before_s=before_s)
        # Use new timelines, since only one thread at a time may extend the snapshot's.
        blank = Timelines.empty(snapshot.table.pool_size)
        route = plan.reschedule(with_held(blank, snapshot.table, held))
        if before_s and _last_release_s(route) <= before_s:
            break
    delay_s = route.arrive_s - plan.route.arrive_s
    if delay_s > _ROUNDING_S:
        CONFLICTS.labels("delayed" if delay_s <= tolerated_s else "planned_again").inc()
    return route if delay_s <= tolerated_s else None


def _stations_changed(connection: Connection, plan: Plan, snapshot: Snapshot) -> bool:
    ids = {stop.station.id for stop in plan.route.stops}
    return stations.changed_since(connection, ids, snapshot.stations_version)


def _last_release_s(route: Route) -> float:
    return max(stop.held_until_s for stop in route.stops)
