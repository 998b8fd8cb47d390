"""Works out when a followed vehicle will reach its next halt, and with how much charge."""

from typing import NamedTuple

from app.service.telemetry.course import Course, Halt
from app.storage.reservations import Reservation
from app.storage.tracks import Stay, Track


class Timing(NamedTuple):
    """When a vehicle reaches the end of `leg`, and when it leaves if it is at a stop there."""

    leg: int
    ends_s: float
    leaves_s: float | None = None


class ChargeOutlook(NamedTuple):
    """A vehicle's charge now and at its destination, in percent.

    `short_pct` is how far it will fall below its floor before it next charges, or is below 0.
    """

    soc_pct: float
    arrival_pct: float
    short_pct: float


def timing(course: Course, track: Track, holds: list[Reservation], at_s: float) -> Timing:
    halt, stay = course.halts[track.leg], track.stay
    if not course.drive_s(0, track.along_m) > 60:
        at_s = max(at_s, course.depart_s)
    if stay is None or (halt.stop and not stay.has_stopped):
        left_s = max(float(course.drive_s(track.along_m, halt.along_m)), 0.0)
        return Timing(track.leg, at_s + left_s)
    if not halt.stop:
        # One that overstays at a via point will go on as if it had only just ended its dwell.
        return Timing(track.leg, max(stay.came_s, at_s - halt.stay_s))
    starts_s = holds[halt.stop_index].starts_at.timestamp()
    return Timing(track.leg, stay.came_s, _leaves_s(course, track, stay, halt, starts_s, at_s))


def _leaves_s(
    course: Course, track: Track, stay: Stay, halt: Halt, starts_s: float, at_s: float
) -> float:
    assert halt.stop is not None
    service_s: float = halt.stop["service_s"]
    planned_s = max(stay.came_s, starts_s) + service_s
    if stay.lowest_pct > 100 or halt.stop["kind"] == "swap":
        return max(planned_s, at_s)
    charge_s = max(service_s - course.trip.resolved.journey.stop_overhead_s, 0)
    wanted_pct: float = max(halt.stop["departure_soc_pct"] - track.soc_pct, 0)
    left_s = charge_s * min(wanted_pct / max(halt.gain_pct, 1), 3)
    # Charging slows as the battery fills, so the rest may take twice as long as at the mean rate.
    return max(at_s + left_s, min(planned_s, at_s + 2 * left_s) if stay.has_charged else planned_s)


def charge_outlook(course: Course, track: Track) -> ChargeOutlook:
    """Return the charge to expect if the rest of the route takes what was planned."""
    journey, legs, halts = course.trip.resolved.journey, course.trip.route["legs"], course.halts
    leg, from_m = track.leg, track.along_m
    soc_pct = start_pct = track.soc_pct - float(course.used_pct(track.soc_m, from_m))
    if (stop := halts[leg].stop) and from_m >= halts[leg].along_m:
        leg, start_pct = leg + 1, max(soc_pct, stop["departure_soc_pct"])
    last = next((n for n in range(leg, len(halts)) if halts[n].stop), len(halts) - 1)
    end_pct = start_pct - float(course.used_pct(from_m, halts[last].along_m))
    lowest_pct = start_pct - course.peak_used_pct(from_m, halts[last].along_m)
    # A plan that itself goes below the reserve, as from a low start, is not short for doing so.
    floor_pct = min(journey.reserve_pct, *(each["min_soc_pct"] for each in legs[leg : last + 1]))
    short_pct = floor_pct - lowest_pct
    if halts[last].stop:
        end_pct = course.trip.route["arrival_soc_pct"]
    else:
        short_pct = max(short_pct, min(journey.arrival_pct, legs[-1]["arrival_soc_pct"]) - end_pct)
    return ChargeOutlook(_percent(soc_pct), _percent(end_pct), short_pct)


def _percent(value: float) -> float:
    return min(max(value, 0.0), 100.0)
