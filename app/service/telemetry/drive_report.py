"""Turns the points of a finished trip into the report that its vehicle could have sent."""

from typing import Any

import numpy as np

from app.arrays import Floats
from app.instants import instant
from app.service.reports.items import Report
from app.storage.tracks import Visit
from app.storage.trips import StoredTrip

_MIN_GAIN_PCT = 5.0  # a smaller gain is mostly the gauge's rounding
_MAX_GAP_S = 120.0  # with points farther apart, the time of arrival is too vague to tell a wait


def drive_report(trip: StoredTrip, visits: list[Visit], points: Floats) -> Report:
    """Return the report of a drive. `points` has rows as `tracks.read_points` gives them."""
    trace = [
        {"at": instant(at_s), "lat": lat, "lon": lon, "soc_pct": None if np.isnan(pct) else pct}
        for at_s, lat, lon, pct, _ in points.tolist()
    ]
    known = (visit for visit in visits if visit.stop_index < len(trip.reservations))
    stops = [stop for visit in known if (stop := _stop(trip, visit, points))]
    return Report.model_validate({"stops": stops, "trace": trace})


def _stop(trip: StoredTrip, visit: Visit, points: Floats) -> dict[str, Any] | None:
    """Return what the points show of one stop's charge and wait, or None if too little."""
    booked, hold = trip.stops[visit.stop_index]
    journey, times_s = trip.resolved.journey, points[:, 0]
    there = (visit.came_s <= times_s) & (times_s <= visit.left_s) & ~np.isnan(points[:, 3])
    at_s, _, _, soc_pct, charging = points[there].T
    rises = np.flatnonzero(np.diff(soc_pct) > 0) + 1
    # Power was flowing at each reading that has a rise before it and another after it.
    flowing = rises[:-1]
    if len(rises) and (charging == 1).any():
        flowing = np.flatnonzero(charging[: rises[-1] + 1] == 1)
    if booked["kind"] != "charge" or len(flowing) < 2:
        return None
    first, last = flowing[0], flowing[-1]
    gain_pct, charge_s = soc_pct[last] - soc_pct[first], at_s[last] - at_s[first]
    if gain_pct < _MIN_GAIN_PCT:
        return None
    stop = {
        "station_id": booked["station_id"],
        "arrived_at": instant(visit.came_s),
        "charge_s": float(charge_s),
        "energy_kwh": float(gain_pct / 100 * journey.vehicle.battery_kwh),
        "start_soc_pct": float(soc_pct[first]),
    }
    before_s = times_s[times_s < visit.came_s]
    if len(before_s) and visit.came_s - before_s[-1] <= _MAX_GAP_S:
        began_s = at_s[first] - (soc_pct[first] - soc_pct[: first + 1].min()) * charge_s / gain_pct
        # Waiting for one's own slot, parking and plugging in are no queue.
        ready_s = max(visit.came_s, hold.starts_at.timestamp()) + journey.stop_overhead_s
        stop["wait_s"] = booked["ledger_wait_s"] + max(float(began_s - ready_s), 0.0)
    return stop
