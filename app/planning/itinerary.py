"""Checks chosen stops against the road itself, and raises a charge where a summit needs it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.arrays import Floats
from app.planning.constraints import Constraints
from app.planning.legs.evaluator import Drive
from app.planning.legs.journey_legs import End, JourneyLegs
from app.planning.legs.profile import ProfileSource
from app.planning.legs.segment import arrival_kwh, concatenate, needed_kwh
from app.planning.planned_stop import PlannedStop
from app.planning.route import Leg, LegLinks
from app.roads.graph import Graph
from app.roads.polyline import encode_polyline
from app.vehicles.battery import drain_links

_LegEnd = Literal["stop", "via", "destination"]


class Hop(NamedTuple):
    """A hop is one drive and what happens at its end: a stop, or else a waypoint's dwell."""

    ends: tuple[End, End]
    drive: Drive
    stop: PlannedStop | None
    dwell_s: float = 0.0
    opens_s: float = -math.inf
    closes_s: float = math.inf
    drives_on: bool = False  # past its waypoint, which only shapes the route

    def ends_leg(self, constraints: Constraints) -> bool:
        """Return whether the vehicle halts at the end of this hop."""
        return bool(self.real_stop(constraints)) if self.stop else not self.drives_on

    def real_stop(self, constraints: Constraints) -> PlannedStop | None:
        """Return the hop's stop, or None if the vehicle need not halt there.

        The search may pass through a station and buy nothing, only to take a road that needs less
        energy. With a margin the stop always counts: a vehicle that used more than expected makes
        that up there.
        """
        stop = self.stop
        if stop is None or stop.leave_kwh - stop.arrive_kwh > 2 * constraints.slack_kwh:
            return stop
        return stop if self.drive.segment.margin_kwh else None


@dataclass(frozen=True)
class Itinerary:
    """An itinerary is a journey's drives and stops, checked on the road but not yet timed."""

    hops: tuple[Hop, ...]
    arrival_kwh: float
    margin_kwh: float  # on arrival, at the confidence asked
    widened: float  # the ratio of the hops' margins to those of the confidence asked

    @property
    def stops(self) -> list[PlannedStop]:
        return [hop.stop for hop in self.hops if hop.stop]

    @classmethod
    def checked(
        cls, stops: Sequence[PlannedStop], legs: JourneyLegs, constraints: Constraints
    ) -> "Itinerary | None":
        """Drive the legs between these stops, and raise each charge as far as the road needs.

        Returns None if no charge at these stops keeps the floors.
        """
        # All of them are driven even if one fails, so that the next search knows about each.
        runs = [_run(legs, *pair) for pair in pairwise([None, *stops, None])]
        is_swap = legs.sites.table.is_swap
        hops: list[Hop] = []
        kwh = constraints.start_kwh
        for stop, run in zip([None, *stops], runs, strict=True):
            segment = reduce(concatenate, (hop.drive.segment for hop in run))
            need_kwh = needed_kwh(segment, constraints, stop is None, run is runs[-1])
            max_kwh = kwh
            if stop:
                max_kwh = (
                    constraints.full_kwh if is_swap[stop.pool] else max(constraints.top_kwh, kwh)
                )
                leave_kwh = min(max(stop.leave_kwh, need_kwh, kwh), max_kwh)
                hops[-1] = hops[-1]._replace(
                    stop=stop._replace(arrive_kwh=kwh, leave_kwh=leave_kwh)
                )
                kwh = leave_kwh
            if need_kwh > max_kwh + 2 * constraints.slack_kwh:
                return None
            hops += run
            kwh = arrival_kwh(segment, kwh)
        return cls(tuple(hops), kwh, segment.margin_kwh / legs.widened, legs.widened)

    def legs(self, graph: Graph, constraints: Constraints) -> Iterator[Leg]:
        """Return the legs of the trip, with durations but no departure times."""
        kwh, drives = constraints.start_kwh, []
        start_margin_kwh = margin_kwh = 0.0
        for hop in self.hops:
            drives.append(hop.drive)
            margin_kwh += hop.drive.segment.margin_kwh / self.widened
            if not hop.ends_leg(constraints):
                continue
            last = hop is self.hops[-1]
            ends_at: _LegEnd = "stop" if hop.stop else "destination" if last else "via"
            leg = _leg(graph, drives, kwh, (start_margin_kwh, margin_kwh), constraints, ends_at)
            start_margin_kwh = margin_kwh = 0.0 if hop.stop else margin_kwh
            yield leg
            kwh, drives = hop.stop.leave_kwh if hop.stop else kwh - leg.energy_kwh, []


def _run(legs: JourneyLegs, source: PlannedStop | None, target: PlannedStop | None) -> list[Hop]:
    """Return the hops from one stop to the next. None stands for the origin or the destination."""
    site_of = legs.sites.table.pool_station
    first = source.stage if source else 0
    last = target.stage if target else len(legs.dwells)
    ends = [End(first, int(site_of[source.pool])) if source else End(0)]
    ends += [End(waypoint) for waypoint in range(first + 1, last + 1)]
    ends += [End(last, int(site_of[target.pool]))] if target else []
    hops = [Hop(pair, legs.drive(*pair), None) for pair in pairwise(ends)]
    for number, end in enumerate(ends[1:]):
        if end.site is None:
            dwell_s, opens_s, closes_s = legs.dwells[end.stage - 1].tolist()
            hops[number] = hops[number]._replace(
                dwell_s=dwell_s, opens_s=opens_s, closes_s=closes_s
            )
    return hops


def _leg(
    graph: Graph,
    drives: list[Drive],
    start_kwh: float,
    margins_kwh: tuple[float, float],
    constraints: Constraints,
    ends_at: _LegEnd,
) -> Leg:
    kwh = low_kwh = start_kwh
    link_kwh = []
    for drive in drives:
        track = drive.track
        by_link, kwh, lowest = drain_links(
            track.step, drive.first_step, track.last_point, kwh, constraints.full_kwh
        )
        link_kwh.append(by_link)
        low_kwh = min(low_kwh, lowest)
    return Leg(
        ends_at=ends_at,
        distance_m=sum(drive.distance_m for drive in drives),
        drive_s=sum(drive.segment.time_s for drive in drives),
        arrive_s=math.nan,
        arrival_soc_pct=constraints.pct(kwh),
        energy_kwh=start_kwh - kwh,
        min_soc_pct=constraints.pct(low_kwh),
        geometry=encode_polyline(
            _joined([drive.track.lat for drive in drives]),
            _joined([drive.track.lon for drive in drives]),
        ),
        links=_links(graph, drives, link_kwh),
        profile_source=ProfileSource(
            drives,
            constraints.full_kwh,
            constraints.pct(start_kwh),
            *map(constraints.pct, margins_kwh),
        ),
    )


def _links(graph: Graph, drives: list[Drive], link_kwh: list[Floats]) -> LegLinks:
    """List the links of some drives. One that a drive ends on and the next goes on along is one."""
    link = _joined([drive.path.link for drive in drives])
    length_m, energy_kwh = _joined([drive.link_m for drive in drives]), _joined(link_kwh)
    if len(drives) > 1 and len(link):
        first = np.flatnonzero(np.diff(link, prepend=-1))
        link = link[first]
        length_m, energy_kwh = (np.add.reduceat(each, first) for each in (length_m, energy_kwh))
    return LegLinks(link, length_m, energy_kwh, graph.link_key)


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
