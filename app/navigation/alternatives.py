"""Finds routes that differ from the best by their roads, or else by their stations.

An alternative by road is the best route through one more point, as in Abraham, Delling, Goldberg
and Werneck (2013). It must be not much longer, share little with the routes found before it, and
make no needless detour around that point. The points come from the hierarchy: every path between
two places passes one of the ancestors that their labels share. Two roads that pass the same
ancestor look like one there, so some points beside the straight line are tried too.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.errors import NoRouteError, OutOfRangeError, OutsideNetworkError
from app.navigation.choice import Choice, Through
from app.navigation.lines import point_on_link
from app.planning.journey import Journey
from app.planning.plan import Plan
from app.roads.hierarchy.labels import Labels
from app.roads.hierarchy.metric import DOWN, UNREACHED, UP
from app.roads.hierarchy.paths import Path
from app.roads.network import Network
from app.roads.snapping import Places

MAX_STRETCH = 1.4  # of the best route's time, without its dwells
MAX_SHARED = 0.7  # of a route's length, with any one route before it
MAX_PLANS = 6  # tried by road, and as many by station
_MAX_PATHS, _MAX_LINKS = 200, 60
# Points between the ends, as shares of the straight line: along it, and imaginary ones across it
_ASIDE = np.add.outer([0.15j, -0.15j, 0.35j, -0.35j], [0.5, 0.25, 0.75]).ravel()
_DIRECT_SHARE = 0.1  # of its length, on either side of its point, a route is the best there is

PlanWith = Callable[[Journey, Choice], Plan]


class _Roads(NamedTuple):
    """The links of a path, with the length that is driven of each."""

    link: Ints
    length_m: Floats

    @classmethod
    def of(cls, network: Network, *paths: Path) -> "_Roads":
        link = np.concatenate([path.link for path in paths])
        driven = np.concatenate([path.driven for path in paths])
        return cls(link, network.graph.length_m[link >> 1] * driven)

    def differs_from(self, others: list["_Roads"]) -> bool:
        most_m = MAX_SHARED * self.length_m.sum()
        return all(self.length_m[np.isin(self.link, each.link)].sum() < most_m for each in others)


def find_alternatives(
    journey: Journey, best: Plan, plan_with: PlanWith, count: int
) -> list[Choice]:
    """Return the choices that give up to `count` other routes, the quickest first."""
    dwell_s = sum(via.dwell_s for via in journey.via)
    longest_s = dwell_s + MAX_STRETCH * (best.route.duration_s - dwell_s)

    def attempt(asked: Journey, choice: Choice) -> Plan | None:
        try:
            plan = plan_with(asked, choice)
        except (NoRouteError, OutOfRangeError, OutsideNetworkError):
            return None
        gives_in = plan.passage.uses & journey.avoid - best.passage.uses
        return plan if plan.route.duration_s <= longest_s and not gives_in else None

    found = list(islice(_by_road(journey, best, attempt), count))
    found += islice(
        _by_station(journey, best, [plan for _, plan in found], attempt), count - len(found)
    )
    found.sort(key=lambda each: each[1].route.duration_s)
    return [choice.with_stations_of(plan) for choice, plan in found]


_Attempt = Callable[[Journey, Choice], Plan | None]


def _by_road(journey: Journey, best: Plan, attempt: _Attempt) -> Iterator[tuple[Choice, Plan]]:
    """Yield plans whose longest stage takes other roads."""
    network, stages = best.sites.network, _stages(best)
    stage = int(np.argmax([each.length_m.sum() for each in stages]))
    points = [journey.origin, *(via.point for via in journey.via), journey.destination]
    headings_deg = journey.headings_deg()[stage : stage + 2]
    places, ends = network.waypoints(points[stage : stage + 2], ["/via"] * 2, headings_deg)
    taken = [stages[stage]]
    for link in islice(_turning_links(network, places, ends, taken), MAX_PLANS):
        point, heading_deg = point_on_link(network.graph, link)
        choice = Choice((Through(stage, point, heading_deg),))
        if plan := attempt(journey, choice):
            roads = _stages(plan)[stage]
            if roads.differs_from(taken):
                taken.append(roads)
                yield choice, plan


def _by_station(
    journey: Journey, best: Plan, others: list[Plan], attempt: _Attempt
) -> Iterator[tuple[Choice, Plan]]:
    """Yield plans that do without all the stations used so far, or else without one of them."""
    seen = [_stations(plan) for plan in (best, *others)]
    barred, singles = seen[0], sorted(seen[0]) if len(seen[0]) > 1 else []
    for _ in range(MAX_PLANS if barred else 0):
        asked = replace(journey, exclude_stations=journey.exclude_stations | barred)
        plan = attempt(asked, Choice())
        used = _stations(plan) if plan else frozenset()
        if plan and used not in seen:
            seen.append(used)
            yield Choice(), plan
        if used:
            barred |= used
        elif singles:
            barred = frozenset([singles.pop()])
        else:
            return


def _stations(plan: Plan) -> frozenset[str]:
    return frozenset(stop.station.id for stop in plan.route.stops)


def _stages(plan: Plan) -> list[_Roads]:
    """Return the roads from each waypoint at which the vehicle halts to the next."""
    paths: list[list[Path]] = [[]]
    for hop in plan.itinerary.hops:
        paths[-1].append(hop.drive.path)
        if not (hop.stop or hop.drives_on):
            paths.append([])
    return [_Roads.of(plan.sites.network, *each) for each in paths[:-1]]


def _turning_links(
    network: Network, places: Places, ends: Labels, taken: list[_Roads]
) -> Iterator[int]:
    """Yield links that each lead a good path away from `taken`, which may grow meanwhile."""
    tried = set[int]()
    by_ancestor = islice(_paths_by_ancestor(network, ends), _MAX_PATHS)
    for path in chain(by_ancestor, _paths_aside(network, places, ends)):
        roads = _Roads.of(network, path)
        if len(np.unique(roads.link >> 1)) < len(roads.link) or not roads.differs_from(taken):
            continue
        is_new = ~np.isin(roads.link, np.concatenate([each.link for each in taken]))
        new_m = (roads.length_m * is_new).cumsum()
        link = roads.link.item(new_m.searchsorted(new_m[-1] / 2))
        if link not in tried and len(tried) < _MAX_LINKS:
            tried.add(link)
            if _is_good(network, ends, link, taken):
                yield link


def _paths_aside(network: Network, places: Places, ends: Labels) -> Iterator[Path]:
    """Yield the paths to and from some roads on either side of the straight line."""
    squeeze = np.cos(np.radians(places.lat[0]))
    source, target = places.lat + 1j * places.lon * squeeze
    aside = source + (target - source) * _ASIDE
    points = np.column_stack([aside.real.clip(-90, 90), aside.imag / squeeze])
    found = replace(network.snapper, max_snap_m=math.inf).ends(points)
    labels = network.label(found.rows(found.road >= 0))
    for row in range(len(labels.road)):
        yield from filter(
            None, (network.path(ends, 0, labels, row), network.path(labels, row, ends, 1))
        )


def _paths_by_ancestor(network: Network, ends: Labels) -> Iterator[Path]:
    """Yield each distinct path between two places by way of a shared ancestor, the best first."""
    shared = int(ends.entries.min())
    source, target = (slice(first, first + shared) for first in ends.first.tolist())
    weight = ends.weight[UP, source].astype(np.int64) + ends.weight[DOWN, target]
    weight[ends.ancestor[source] != ends.ancestor[target]] = UNREACHED
    weights, depths = np.unique(weight, return_index=True)
    only = ends._replace(weight=np.full_like(ends.weight, UNREACHED))
    for depth in depths[weights < min(MAX_STRETCH * weights[0], UNREACHED)].tolist():
        entry = target.start + depth
        only.weight[DOWN, entry] = ends.weight[DOWN, entry]
        path = network.path(ends, 0, only, 1)
        only.weight[DOWN, entry] = UNREACHED
        if path:
            yield path


def _is_good(network: Network, ends: Labels, link: int, taken: list[_Roads]) -> bool:
    """Return whether the best path through a link is new, and around that link the best of all."""
    middle = network.label(_halfway(network, [link]))
    there, onward = network.path(ends, 0, middle, 0), network.path(middle, 0, ends, 1)
    if there is None or onward is None:
        return False
    roads, at = _Roads.of(network, there, onward), len(there.link)
    if not roads.differs_from(taken):
        return False
    along_m = roads.length_m.cumsum()
    around_m = along_m[at - 1] + _DIRECT_SHARE * along_m[-1] * np.array([-1, 1])
    first, last = along_m.searchsorted(around_m).tolist()
    around = [max(min(first, at - 2), 0), min(max(last, at + 1), len(along_m) - 1)]
    labels = network.label(_halfway(network, roads.link[around].tolist()), onward=True)
    direct = network.path(labels, 0, labels, 1)
    return direct is not None and link in direct.link


def _halfway(network: Network, links: list[int]) -> Places:
    """Return the middle of each link, facing along it."""
    link, unused = np.array(links, np.int32), np.zeros(len(links))
    places = Places(link >> 1, np.full(len(links), 0.5), unused, unused, unused, unused)
    return network.snapper.facing(places, 1.0 - 2 * (link & 1))
