"""Describes one of several routes in a way that lets it be planned again."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from app.errors import OutOfRangeError
from app.planning.journey import Journey, Via
from app.planning.plan import Plan
from app.roads.geo import Point


class Through(NamedTuple):
    """A point that a route must pass during one stage, without halting."""

    stage: int
    point: Point
    heading_deg: float | None = None


class Choice(NamedTuple):
    """A choice holds a route to some points on the road, and to some stations."""

    through: tuple[Through, ...] = ()
    stations: tuple[str, ...] | None = None  # None allows any

    def with_stations_of(self, plan: Plan) -> "Choice":
        table = plan.sites.table
        ids = (table.locate_pool(stop.pool)[0].id for stop in plan.itinerary.stops)
        return self._replace(stations=tuple(dict.fromkeys(ids)))

    def plan(self, journey: Journey, plan_for: Callable[[Journey], Plan]) -> Plan:
        """Plan the journey as chosen. Its legs end only where those of any other plan would."""
        via, passed = list(journey.via), set[int]()
        for stage, point, heading_deg in sorted(self.through, key=lambda each: each.stage):
            via.insert(stage + len(passed), Via(point, heading_deg=heading_deg))
            passed.add(stage + len(passed) + 1)
        only = None if self.stations is None else frozenset(self.stations)
        try:
            plan = plan_for(replace(journey, via=tuple(via), only_stations=only))
        except OutOfRangeError:
            if only is None:
                raise
            raise OutOfRangeError(
                "The battery does not last with the stations of this choice. Ask for a new quote.",
                pointer="/choice",
            ) from None
        return plan.driving_past(passed)
