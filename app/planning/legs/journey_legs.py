"""Estimates the legs of one journey in bulk, and drives them one by one when a plan uses them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Longs
from app.errors import NoRouteError
from app.planning.legs.energy_router import Ends
from app.planning.legs.estimates import CostModel, Estimator, estimate_stages
from app.planning.legs.evaluator import Drive, LegEvaluator, Spot
from app.planning.legs.segment import ENERGY
from app.planning.sites import Sites
from app.roads.geo import great_circle_m
from app.roads.hierarchy.labels import NO_PATH, Labels, meet
from app.roads.hierarchy.paths import Path
from app.roads.network import Network
from app.roads.snapping import Places
from app.roads.sums import DRAG_M3_S2, SUM_COUNT
from app.roads.wind import drag_factors

PathFinder = Callable[[Ends], Path]


class Detour(NamedTuple):
    """Holds the roads of a stage that must go round closures, and what picks among them."""

    network: Network
    find_path: PathFinder | None


class End(NamedTuple):
    """Names one end of a leg: a site, or else a waypoint."""

    stage: int  # a waypoint's is the stage that starts there
    site: int | None = None

    @property
    def row(self) -> int:
        """Return this end's row in its labels, which are those of the sites or of the waypoints."""
        return self.stage if self.site is None else self.site


class JourneyLegs:
    """Holds the journey's waypoints, how its legs are estimated, and every leg driven so far."""

    def __init__(
        self,
        sites: Sites,
        waypoints: tuple[Places, Labels],
        dwells: Floats,
        evaluator: LegEvaluator,
        find_path: PathFinder | None = None,
        detours: Mapping[int, Detour] | None = None,
    ) -> None:
        """`find_path` picks the roads of a leg, in place of the hierarchy.

        `detours` are by stage. They change how its legs are driven, but not their estimates.
        """
        self.sites, self.dwells, self.evaluator = sites, dwells, evaluator
        self.places, self._waypoints = waypoints
        self._find_path, self._detours = find_path, detours or {}
        self.drives: dict[tuple[End, End], Drive] = {}
        self.widened = 1.0  # the ratio of the margins to those of the confidence asked
        self._site_labels = self._waypoints  # until a site is asked about
        self.estimate_with(self._in_wind() if evaluator.wind.speed_m_s else evaluator.cost_model)

    def _in_wind(self) -> CostModel:
        """Return the cost model with each stage's drag as the wind makes it on the direct road."""
        network, model = self.sites.network, self.evaluator.cost_model
        rates = model.kwh_per_sum.copy()
        for stage in range(len(rates)):
            path = network.path(*self.ends(End(stage), End(stage + 1)))
            if path and (drag := network.link_sums[path.link, DRAG_M3_S2] * path.driven).any():
                factors = drag_factors(network.graph, path.link, self.evaluator.wind)
                rates[stage, DRAG_M3_S2] *= drag @ factors / drag.sum()
        return model._replace(kwh_per_sum=rates)

    def estimate_with(self, cost_model: CostModel) -> None:
        """Set how legs are estimated, and estimate each stage as driven without a stop."""
        self.cost_model = cost_model
        self.direct, self.direct_m = estimate_stages(self.estimator())

    @property
    def direct_kwh(self) -> float:
        """Return the estimated energy of the whole journey with no stop."""
        return float(self.direct[:, ENERGY].sum())

    def estimator(self, sites: Ints | Longs | None = None) -> Estimator:
        """Return an estimator for the legs among the waypoints and these sites."""
        network = self.sites.network
        return Estimator(
            network.hierarchy,
            network.metric,
            self._waypoints,
            self._waypoints if sites is None else self.sites.labels(sites),
            self.dwells,
            self.cost_model,
            np.empty(SUM_COUNT),
        )

    def widen_margins(self, widened: float) -> None:
        """Set the margins to `widened` times those of the confidence asked.

        Legs that were already driven keep their roads.
        """
        factor, self.widened = widened / self.widened, widened
        if factor == 1:
            return
        evaluator, model = self.evaluator, self.cost_model
        self.evaluator = replace(evaluator, margin_score=evaluator.margin_score * factor)
        self.estimate_with(model._replace(margin_share=model.margin_share * factor))
        self.drives = {
            ends: drive.with_margin(factor, model.full_kwh) for ends, drive in self.drives.items()
        }

    def drive(self, source: End, target: End) -> Drive:
        """Return the drive between two ends, which is worked out once and then kept."""
        if (source, target) not in self.drives:
            if source.stage not in self._detours:
                path = self.path_if_any(self.ends(source, target))
            elif (path := self.path_from(self._place(source), source.stage, target)) is None:
                raise NoRouteError("A closure leaves no way round.")
            if path is None:  # only on the way to a stop that was booked from elsewhere
                raise NoRouteError("No road leads to the next stop.")
            self.drives[source, target] = self.drive_along(path, source, target)
        return self.drives[source, target]

    def path_if_any(self, ends: Ends) -> Path | None:
        """Return the path that the journey would take between any two labelled places."""
        return _path_if_any(self.sites.network, self._find_path, ends)

    def path_from(self, place: Places, stage: int, target: End) -> Path | None:
        """Return the path that a stage would take from one place on the road to an end."""
        if (detour := self._detours.get(stage)) is None:
            source = self.sites.network.label(place)
            return self.path_if_any((source, 0, self._labels(target), target.row))
        labels = detour.network.label(place.joined(self._place(target)))
        return _path_if_any(*detour, (labels, 0, labels, 1))

    def drive_along(self, path: Path, source: End, target: End) -> Drive:
        """Return the drive over a given path, without keeping it."""
        spots = self.spot(source), self.spot(target)
        return self.evaluator.drive(path, *spots, source.stage, is_first=source == End(0))

    def ends(self, source: End, target: End) -> Ends:
        """Return the labels and rows of two ends, as path queries take them."""
        return self._labels(source), source.row, self._labels(target), target.row

    def spot(self, end: End) -> Spot:
        """Return an end's coordinates, and its distance from the road."""
        if end.site is None:
            return Spot(self.places.lat.item(end.stage), self.places.lon.item(end.stage), 0.0)
        lat, lon = self.sites.table.points[end.site].tolist()
        return Spot(lat, lon, self.sites.places.offset_m.item(end.site))

    def straight_m(self, end: End, sites: Ints | Longs) -> Floats:
        """Return the great-circle distance from an end to each of some sites."""
        spot, points = self.spot(end), self.sites.table.points[sites]
        return great_circle_m(spot.lat, spot.lon, points[:, 0], points[:, 1])

    def _place(self, end: End) -> Places:
        return (self.places if end.site is None else self.sites.places).rows(np.array([end.row]))

    def _labels(self, end: End) -> Labels:
        if end.site is None:
            return self._waypoints
        known = self._site_labels
        if known is self._waypoints or not known.entries[end.site]:
            self._site_labels = self.sites.labels(np.array([end.site]))
        return self._site_labels


def _path_if_any(network: Network, find_path: PathFinder | None, ends: Ends) -> Path | None:
    if find_path is None:
        return network.path(*ends)
    return None if meet(*ends) == NO_PATH else find_path(ends)
