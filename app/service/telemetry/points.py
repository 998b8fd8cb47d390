"""Defines the body of a telemetry request, and screens out the points that cannot be true."""

import math
from collections.abc import Callable, Iterable
from typing import Annotated

from pydantic import Field, SkipValidation, StrictBool, TypeAdapter

from app.fields import Identifier, NotBoolean, Record
from app.learning.report import Rejection
from app.roads.geo import METRES_PER_DEGREE, Point
from app.service.reports.items import TracePoint, checked_list
from app.storage.fleet import Fix, Sighting

MAX_POINTS = 10_000
MAX_AHEAD_S = 300

_MAX_M_S, _FIX_ERROR_M = 100.0, 500.0
# A gauge may step by a few points. A swap fills a battery in some minutes.
_GAUGE_STEP_PCT, _MAX_FALL_PCT_S, _MAX_RISE_PCT_S = 5.0, 0.1, 0.5
_DAY_S = 86_400


class TelemetryPoint(TracePoint):
    """Where a vehicle was at one time, and what else it knew then."""

    heading_deg: Annotated[float, Field(ge=0, le=360), NotBoolean] | None = None
    speed_kmh: Annotated[float, Field(ge=0, le=400), NotBoolean] | None = None
    charging: StrictBool | None = None


class TelemetryRequest(Record):
    """Some points of one vehicle, in any order. A bad point is rejected, and the rest are kept."""

    vehicle_id: Identifier | None = Field(
        None, description="Your name for the vehicle. Required, unless a vehicle's key gives it."
    )
    points: list[SkipValidation[TelemetryPoint]] = Field(max_length=MAX_POINTS)


_POINT = TypeAdapter(TelemetryPoint)


def well_formed(request: TelemetryRequest, rejected: list[Rejection]) -> list[tuple[str, Fix]]:
    """Return the points of a valid form in order of time, each with its JSON Pointer."""
    fixes = {
        pointer: Fix(
            p.at.timestamp(), p.lat, p.lon, p.soc_pct, p.heading_deg, p.speed_kmh, p.charging
        )
        for pointer, p in checked_list(_POINT, "/points", request.points, rejected).items()
    }
    return sorted(fixes.items(), key=lambda item: item[1].at_s)


def apart_m(first: Fix | Point, second: Fix | Point) -> float:
    """Return the distance between two positions, on a flat map that is true near them."""
    east = ((first.lon - second.lon + 180) % 360 - 180) * math.cos(math.radians(first.lat))
    return METRES_PER_DEGREE * math.hypot(first.lat - second.lat, east)


class Screen:
    """Checks each point against the ones before it, and keeps the vehicle's latest sighting.

    One jump in position or charge is rejected. If the next point agrees with it, the vehicle has
    really moved or its gauge has reset, and that point is believed.
    """

    def __init__(self, seen: Sighting, now_s: float, is_booked_at: Callable[[float], bool]) -> None:
        self.seen = seen
        self._latest_s = now_s + MAX_AHEAD_S
        self._is_booked_at = is_booked_at

    def plausible(self, sent: Iterable[tuple[str, Fix]], rejected: list[Rejection]) -> list[Fix]:
        """Return the points that may be true, and add the others to `rejected`."""
        kept, seen = [], self.seen
        last, charge = seen.last, seen.charge
        for pointer, as_sent in sent:
            fix = as_sent
            if reason := self._fault(fix, last):
                rejected.append(Rejection(pointer=pointer, reason=reason))
                continue
            if fix.soc_pct is not None:
                if charge and not _may_read(charge, fix) and not self._confirms_charge(fix):
                    reason = f"the charge cannot go from {charge.soc_pct:g}% to this so soon"
                    rejected.append(Rejection(pointer=f"{pointer}/soc_pct", reason=reason))
                    seen.doubted_charge, fix = fix, fix._replace(soc_pct=None)
                else:
                    seen.doubted_charge, charge = None, fix
                    if self._supersedes(fix, seen.charge):
                        seen.charge = fix
            if self._supersedes(fix, seen.last):
                seen.last = fix
            # If this point was the wild one after all, the next agrees with the one before it.
            seen.alternative, last = last, fix
            kept.append(fix)
        return kept

    def _fault(self, fix: Fix, last: Fix | None) -> str | None:
        if fix.at_s > self._latest_s and not self._is_booked_at(fix.at_s):
            return "its time is in the future, and not during one of this vehicle's trips"
        if fix.lat == fix.lon == 0:
            return "latitude 0 and longitude 0 is what a receiver sends when it has no fix"
        other = self.seen.alternative
        if last is None or _may_reach(last, fix) or (other and _confirms(other, fix, _may_reach)):
            return None
        self.seen.alternative = fix
        return "no vehicle moves this far from its last position in this time"

    def _confirms_charge(self, fix: Fix) -> bool:
        doubted = self.seen.doubted_charge
        return doubted is not None and _confirms(doubted, fix, _may_read)

    def _supersedes(self, fix: Fix, known: Fix | None) -> bool:
        """Return whether `fix` is the later. One from a replay in the future does not last."""
        if known is None or fix.at_s > known.at_s:
            return True
        return known.at_s > self._latest_s and fix.at_s < max(self._latest_s, known.at_s - _DAY_S)


def _confirms(doubted: Fix, fix: Fix, agrees: Callable[[Fix, Fix], bool]) -> bool:
    return fix.at_s != doubted.at_s and agrees(doubted, fix)


def _may_reach(known: Fix, fix: Fix) -> bool:
    return apart_m(known, fix) <= _FIX_ERROR_M + _MAX_M_S * abs(fix.at_s - known.at_s)


def _may_read(known: Fix, fix: Fix) -> bool:
    first, second = (known, fix) if known.at_s <= fix.at_s else (fix, known)
    gain_pct = (second.soc_pct or 0) - (first.soc_pct or 0)
    rate = _MAX_RISE_PCT_S if gain_pct > 0 else _MAX_FALL_PCT_S
    return abs(gain_pct) <= _GAUGE_STEP_PCT + rate * (second.at_s - first.at_s)
