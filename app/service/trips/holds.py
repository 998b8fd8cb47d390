"""Runs the rest of a trip through its holds, and moves them to when the vehicle is now expected.

Nothing is planned again here: the stops, their charges and the times of the legs stay as booked.
A hold moves only into time that is free, so no other vehicle's is touched.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import Connection

from app.planning.slots import WORTH_MOVING_S, Need, PoolTime, Window
from app.stations.slack import NO_SLACK, SlackRates, slack_s
from app.stations.timeline import INSTANT_S
from app.storage.pool_time import read_pool_time
from app.storage.reservations import Reservation, move_hold
from app.storage.stations import read_station
from app.storage.trips import StoredTrip, lock_trips, read_trip

# An arrival this long after `arrive_by` is taken out of the stop's overhead.
_GRACE_S = 20.0
# Near its stop a hold has next to no slack left, and this covers that grace and a slow charge.
_CHANGE_OVER_S = 40.0
# A hold that has to move, and then makes its vehicle wait this long, calls for a replan.
_LONG_WAIT_S = 300.0

Stop = Mapping[str, Any]


class Expectation(NamedTuple):
    """When a trip will now end, and how its holds ahead suit the vehicle."""

    arrive_s: float
    is_covered: bool
    wants_change: bool


def expect(
    trip: StoredTrip, leg: int, leg_ends_s: float, *, leaves_s: float | None = None
) -> Expectation:
    """Return what follows if the vehicle reaches the end of a leg of its route at `leg_ends_s`.

    `leaves_s` is given if it is at that stop already, and says when it will leave.
    """
    return _run(trip, leg, leg_ends_s, leaves_s, lambda _stop, entry, _ready_s: entry.window)


def adjust(
    connection: Connection,
    trip_id: UUID,
    leg: int,
    leg_ends_s: float,
    now_s: float,
    rates: SlackRates,
    *,
    leaves_s: float | None = None,
) -> Expectation:
    """Move the trip's holds ahead to suit `expect`, where there is room, and return what follows.

    The slack of each is what the drive from `now_s` needs, so it shrinks as the vehicle nears.
    """
    lock_trips(connection, [trip_id])
    trip = read_trip(connection, trip_id)
    leg = min(leg, len(trip.route["legs"]) - 1)

    def refit(stop: Stop, entry: Reservation, ready_s: float) -> Window:
        held = entry.window
        pool = read_pool_time(connection, entry, min(ready_s, held.starts_s))
        if entry.checked_in_at and leaves_s is not None and held.starts_s <= now_s:
            window = _stretched(pool, held, leaves_s)
        else:
            ready_s = max(ready_s, round(now_s, 3)) if entry.checked_in_at else ready_s
            late_s, _ = slack_s(rates, ready_s - now_s, 0.0, pool.timelines.size.item(0))
            doubt_s, _ = slack_s(rates, ready_s - now_s, 0.0, 1)
            window = best_window(
                pool, held, Need(ready_s, _held_s(stop, held, rates), late_s), doubt_s
            )
            found = read_station(connection, entry.station_id)
            until_s = window.starts_s + stop["service_s"]
            if not (
                found
                and until_s < math.inf
                and found.station.schedule.is_open(window.starts_s, until_s)
            ):
                return held
        if max(abs(new - old) for new, old in zip(window, held, strict=True)) < _GRACE_S:
            return held
        move_hold(connection, entry, window)
        return window

    return _run(trip, leg, leg_ends_s, leaves_s, refit)


def _run(
    trip: StoredTrip,
    first: int,
    at_s: float,
    leaves_s: float | None,
    window_for: Callable[[Stop, Reservation, float], Window],
) -> Expectation:
    ends = [leg["ends_at"] for leg in trip.route["legs"]]
    stops = iter(trip.stops[len(trip.earlier_stops) + ends[:first].count("stop") :])
    vias = iter(trip.resolved.journey.via[trip.via_passed + ends[:first].count("via") :])
    is_covered, wants_change = True, False
    for number, leg in enumerate(trip.route["legs"][first:]):
        at_s += leg["drive_s"] * bool(number)
        left_s = None if number else leaves_s
        if leg["ends_at"] == "via":
            via = next(vias)
            at_s = left_s or max(at_s, via.opens_s or 0) + via.dwell_s
        elif leg["ends_at"] == "stop":
            stop, entry = next(stops)
            at_s = ready_s = round(at_s + stop["wait_s"] - stop["ledger_wait_s"], 3)
            if entry.status != "reserved":
                is_covered &= entry.status == "fulfilled" or left_s is not None
            elif left_s is not None:
                if entry.checked_in_at:
                    window = window_for(stop, entry, ready_s)
                    left_s -= max(entry.window.starts_s - window.starts_s, 0)
                    wants_change |= left_s > window.ends_s + _GRACE_S
                    # One that waits for its hold may be let in sooner.
                    wants_change |= window.starts_s > ready_s + WORTH_MOVING_S
            elif entry.checked_in_at is None:
                window = window_for(stop, entry, ready_s)
                at_s = max(ready_s, window.starts_s)
                is_covered &= ready_s <= window.arrive_by_s + _GRACE_S
                is_covered &= window.starts_s <= max(
                    ready_s + _LONG_WAIT_S, entry.window.arrive_by_s
                )
                wants_change |= abs(ready_s - window.starts_s) > WORTH_MOVING_S
                wants_change |= ready_s > window.arrive_by_s + _GRACE_S
            at_s = left_s or at_s + stop["service_s"]
    return Expectation(at_s, is_covered, wants_change)


def _held_s(stop: Stop, held: Window, rates: SlackRates) -> float:
    """Return how long a stop needs its unit from the moment that it starts."""
    change_over_s = _CHANGE_OVER_S * (rates != NO_SLACK)
    return float(max(held.ends_s - held.arrive_by_s, stop["service_s"] + change_over_s))


def _stretched(pool: PoolTime, held: Window, leaves_s: float) -> Window:
    """Return a hold that is in use, made to last until `leaves_s` or as near to it as is free."""
    if leaves_s <= held.ends_s:
        return held
    more = pool.window_from(held.ends_s, Need(held.ends_s, 0.0, leaves_s - held.ends_s))
    return held._replace(ends_s=more.ends_s)


def best_window(pool: PoolTime, held: Window, need: Need, doubt_s: float) -> Window:
    """Return the best window for a stop that now holds `held`.

    `doubt_s` is how far its arrival may yet stray. A vehicle that may still make its slot keeps it,
    since a slot that is given up is soon taken.
    """
    start_s = max(need.ready_s, held.starts_s)
    if (safe := pool.window(need, insists=True)).starts_s <= start_s + INSTANT_S:
        return safe
    if pool.first_start(start_s, need.held_s) <= start_s + INSTANT_S:
        return pool.window_from(start_s, need)
    if (tight := pool.window(need, insists=False)).starts_s <= start_s:
        return tight
    may_make_it = need.ready_s - held.arrive_by_s < max(doubt_s / 4, _GRACE_S)
    return held if may_make_it else tight
