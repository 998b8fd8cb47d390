"""Moves a vehicle along its course, point by point, and notes what it does at each halt.

Nothing here touches the database. The track holds all that is remembered between points.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.service.telemetry.course import Course, Halt
from app.service.telemetry.placing import place_ahead, reach_m, rejoin
from app.service.telemetry.points import apart_m
from app.service.trips.progress import SAME_SPOT_M
from app.storage.fleet import Fix
from app.storage.tracks import Stay, Track, Visit

_STANDING_KMH, _STANDING_S, _STANDING_M = 3.0, 60.0, 30.0
_GAUGE_ERROR_PCT = 1.5
_OVERSHOOT_M = 1_000.0  # a driver who misses the entrance may still turn round
_OFF_ROUTE_S = 30.0
_LAST_STRETCH_S = 120.0
_CRUISING_S, _CRUISING_M = 30.0, 2_000.0
_STALLED_S = 3 * 3_600
# The share of a halt's planned charge or time that shows it to have been made unseen
_MADE_SHARE = 0.4
_USE_ERROR = 0.15


class Move(NamedTuple):
    """A change that the ledger needs for one of the trip's reservations."""

    kind: Literal["check_in", "check_out", "pass_by"]
    stop_index: int
    at_s: float


@dataclass
class Follower:
    """Updates `track` from each point that it is given, and collects the ledger's `moves`."""

    course: Course
    track: Track
    moves: list[Move] = field(default_factory=list)
    went_off_route_s: list[float] = field(default_factory=list)
    has_news: bool = False

    @property
    def has_set_out(self) -> bool:
        track = self.track
        return track.is_replanned or track.leg > 0 or track.along_m > 2 * SAME_SPOT_M

    def is_stalled(self, at_s: float) -> bool:
        """Return whether the vehicle has got no further for hours, beyond any planned halt."""
        track, halt = self.track, self.course.halts[self.track.leg]
        since_s = max(track.moved_s, self.course.depart_s)
        if track.stay:
            since_s = max(since_s, halt.opens_s) + halt.stay_s
        return at_s > since_s + _STALLED_S

    def follow(self, fixes: list[Fix]) -> list[Fix]:
        """Follow points that are in order of time, and return those after the trip's end.

        A point that is no later than the last one followed is passed over.
        """
        track = self.track
        for number, fix in enumerate(fixes):
            if track.has_arrived:
                return [later for later in fixes[number:] if later.at_s > track.placed_s]
            # After a replan, the route starts where the vehicle was to be at its departure.
            is_before_route = track.is_replanned and fix.at_s < self.course.depart_s
            if is_before_route or (track.last and fix.at_s <= track.last.at_s):
                continue
            if fix is fixes[-1] or not self._adds_little(fix):
                self._step(fix)
        return []

    def _adds_little(self, fix: Fix) -> bool:
        """Return whether a point comes soon after the last, on the route and far from any halt."""
        track, last = self.track, self.track.last
        if last is None or fix.at_s - track.placed_s >= _CRUISING_S or track.astray_s:
            return False
        if last.soc_pct is None and fix.soc_pct is not None:
            return False
        return self.course.halts[track.leg].along_m - track.along_m > _CRUISING_M

    def _step(self, fix: Fix) -> None:
        course, track = self.course, self.track
        self.has_news = True
        along_m = self._place(fix)
        leg = self._halt_at(fix, along_m)
        if leg is not None:
            along_m = course.halts[leg].along_m
        if along_m is None:
            self._stray(fix)
        else:
            self._drive_to(along_m, fix, leg)
            if leg is not None:
                self._stay(fix)
            track.placed_s, track.astray_s, track.is_off_route = fix.at_s, None, False
            track.strayed_m, track.rejoins_m = 0.0, []
        track.last = fix
        if fix.soc_pct is not None:
            track.soc_pct, track.soc_m = fix.soc_pct, track.along_m

    def _place(self, fix: Fix) -> float | None:
        course, track = self.course, self.track
        halt = course.halts[track.leg]
        if track.stay and halt.away_m(fix) <= _STANDING_M:
            return track.along_m
        # A vehicle that is late to set out on a round trip must not be taken for one that is back.
        is_starting = track.leg == 0 and track.along_m <= _OVERSHOOT_M
        if is_starting and course.start.away_m(fix) <= SAME_SPOT_M:
            ahead = course.feet(fix, 0, min(halt.along_m, 2 * SAME_SPOT_M))
            return ahead.along_m.item(ahead.away_m.argmin()) if len(ahead.along_m) else 0.0
        if (along_m := place_ahead(course, track, fix)) is not None:
            return along_m
        if is_starting and course.start.is_near(fix):
            return track.along_m
        if halt.is_near(fix):
            return halt.along_m
        if track.leg and course.halts[track.leg - 1].is_near(fix):
            return track.along_m
        return rejoin(course, track, fix)

    def _halt_at(self, fix: Fix, along_m: float | None) -> int | None:
        """Return the leg at whose end the vehicle is, if it is at any."""
        course, track, halts = self.course, self.track, self.course.halts
        if along_m is None:
            legs = course.legs_ending(track.along_m, reach_m(course, track, fix))
            if not any(halts[leg].is_near(fix) for leg in legs):
                return len(halts) - 1 if self._has_ended_unplaced(fix) else None
        else:
            legs = course.legs_ending(along_m - _OVERSHOOT_M, along_m + 2 * SAME_SPOT_M)
        away_m = {leg: halts[leg].away_m(fix) for leg in legs if leg >= track.leg}
        if fix.charging:
            for leg, metres in away_m.items():
                if halts[leg].stop and metres <= _OVERSHOOT_M:
                    return leg
        there = {leg: metres for leg, metres in away_m.items() if metres <= SAME_SPOT_M}
        if not there:
            return None
        # Halts may share a place, as when a van charges at a customer's.
        nearest = [leg for leg in there if there[leg] <= min(there.values()) + _STANDING_M]
        return nearest[len(nearest) > 1 and nearest[0] == track.leg and self._is_done(fix)]

    def _has_ended_unplaced(self, fix: Fix) -> bool:
        """Return whether the vehicle drove on past its destination, or came by another way."""
        course, track, end = self.course, self.track, self.course.halts[-1]
        if track.last is None or not track.is_placed:
            return False
        if track.leg == len(course.halts) - 1 and track.astray_s is None:
            left_s = course.drive_s(track.along_m, end.along_m)
            return bool(left_s <= min(fix.at_s - track.last.at_s, _LAST_STRETCH_S))
        is_standing = apart_m(fix, track.last) <= _STANDING_M
        return is_standing and end.away_m(fix) <= SAME_SPOT_M and not course.start.is_near(fix)

    def _is_done(self, fix: Fix) -> bool:
        stay, halt = self.track.stay, self.course.halts[self.track.leg]
        if stay is None:
            return not halt.stay_s
        if halt.stop and fix.soc_pct is not None:
            return bool(fix.soc_pct >= halt.stop["departure_soc_pct"] - _GAUGE_ERROR_PCT)
        return fix.at_s >= max(stay.came_s, halt.opens_s) + halt.stay_s

    def _drive_to(self, along_m: float, fix: Fix, halted_leg: int | None) -> None:
        """Leave every halt that lies before `along_m`."""
        course, track = self.course, self.track
        leg = course.leg_at(along_m) if halted_leg is None else halted_leg
        if along_m < track.along_m and leg < track.leg:
            track.leg, track.stay = leg, None
            track.skipped = [skipped for skipped in track.skipped if skipped < leg]
        elif track.stay and track.stay.has_stopped and halted_leg is None:
            leg = max(leg, min(track.leg + 1, len(course.halts) - 1))
        while track.leg < leg:
            halt = course.halts[track.leg]
            was_made = self._was_made(halt, along_m, fix)
            may_return = halted_leg is None and along_m < halt.along_m + _OVERSHOOT_M
            if halt.stop and not was_made and may_return:
                track.stay = None
                break
            self._leave(halt, was_made, fix.at_s - course.drive_s(halt.along_m, along_m))
        if halted_leg is None:
            track.stay = None
        if abs(along_m - track.along_m) > 1:
            track.moved_s = fix.at_s
        track.along_m = along_m

    def _was_made(self, halt: Halt, along_m: float, fix: Fix) -> bool:
        """Return whether the vehicle halted at a place that it has now left behind."""
        course, track = self.course, self.track
        if track.stay and (track.stay.has_stopped or not halt.stop):
            return True
        since_s = track.placed_s if track.is_placed else course.depart_s
        spare_s = fix.at_s - since_s - float(course.drive_s(track.along_m, along_m))
        if not halt.stop:
            return along_m <= reach_m(course, track, fix) and not track.is_off_route
        if fix.soc_pct is None:
            return bool(spare_s >= _MADE_SHARE * halt.stop["service_s"])
        used_pct = float(course.used_pct(track.soc_m, along_m))
        least_pct = max(_MADE_SHARE * halt.gain_pct, _GAUGE_ERROR_PCT)
        least_pct = max(least_pct, min(_USE_ERROR * used_pct, halt.gain_pct / 2))
        return fix.soc_pct - track.soc_pct + used_pct >= least_pct

    def _leave(self, halt: Halt, was_made: bool, left_s: float) -> None:
        track = self.track
        left_s = max(float(left_s), track.placed_s)
        if halt.stop:
            self.moves.append(Move("check_out" if was_made else "pass_by", halt.stop_index, left_s))
            if was_made:
                came_s = track.stay.came_s if track.stay else left_s
                track.visits.append(Visit(track.route, track.leg, halt.stop_index, came_s, left_s))
        elif not was_made:
            track.skipped.append(track.leg)
        track.leg, track.stay = track.leg + 1, None

    def _stay(self, fix: Fix) -> None:
        track, halt = self.track, self.course.halts[self.track.leg]
        track.has_arrived = track.leg == len(self.course.halts) - 1
        stay = track.stay = track.stay or Stay(fix.at_s)
        if fix.soc_pct is not None:
            stay.lowest_pct = min(stay.lowest_pct, fix.soc_pct)
            stay.has_charged |= fix.soc_pct >= stay.lowest_pct + _GAUGE_ERROR_PCT
        stay.has_charged |= bool(fix.charging)
        is_slow = fix.speed_kmh is not None and fix.speed_kmh < _STANDING_KMH
        has_stopped = stay.has_charged or is_slow or fix.at_s - stay.came_s >= _STANDING_S
        # A vehicle may wait at its origin for hours, which is no visit to a station there.
        is_due = stay.has_charged or halt.along_m > SAME_SPOT_M or fix.at_s >= self.course.depart_s
        if has_stopped and is_due and not stay.has_stopped:
            stay.has_stopped = True
            if halt.stop:
                self.moves.append(Move("check_in", halt.stop_index, stay.came_s))

    def _stray(self, fix: Fix) -> None:
        """Note a point that is off the route. One alone may be wild, so it takes two."""
        track = self.track
        if fix.at_s < self.course.depart_s and track.along_m <= _OVERSHOOT_M:
            return
        if track.last and track.is_placed:
            track.strayed_m += 1.5 * apart_m(fix, track.last)
        if track.astray_s is None:
            track.astray_s = fix.at_s
        elif fix.at_s - track.astray_s >= _OFF_ROUTE_S and not track.is_off_route:
            track.is_off_route = True
            self.went_off_route_s.append(fix.at_s)
            if track.stay and track.stay.has_stopped:
                self._leave(self.course.halts[track.leg], True, track.astray_s)
            track.stay = None
