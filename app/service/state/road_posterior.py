"""Keeps this process's copy of the road posterior."""

import time
from collections.abc import Callable, Iterable

from app.errors import NotFoundError
from app.learning.links.carry_over import needs_rescaling
from app.learning.links.forecaster import LinkEstimate, RoadForecaster
from app.learning.links.posterior import RoadPosterior
from app.learning.policies import Policy
from app.local_time import daylight_saving_s
from app.planning.journey import Journey
from app.planning.road_forecast import RoadForecast
from app.roads.graph import Graph
from app.roads.link_forecast import LinkForecast
from app.roads.link_ids import NO_LINK, links_of_ids
from app.roads.network import Network
from app.vehicles.vehicle import Vehicle

_CHEAP_ROWS = 2_000
_REST_PER_WORK = 10
_MAX_STALE_S = 600.0


class LiveRoadPosterior:
    """The posterior of energy use and travel time on roads, with its forecaster for the map."""

    def __init__(self, reported_vehicles: Callable[[], Iterable[Vehicle]]) -> None:
        self._reported_vehicles = reported_vehicles
        self.posterior = RoadPosterior()
        self._forecaster: RoadForecaster | None = None
        self._refit_s, self._refitted_at = 0.0, time.monotonic()

    def take_in(self, posterior: RoadPosterior) -> None:
        """Put in use a posterior that was patched in one update, from this one or from nothing."""
        # A refit is put off only where it is dear, and the new rows need no rescaling.
        if posterior.row_count < _CHEAP_ROWS or needs_rescaling(posterior.recent.energy):
            posterior = posterior.refitted(self._reported_vehicles)
        self._put_in_use(posterior)

    def refit_if_due(self) -> None:
        """Fit what links share again, if that is worth it and the last refit has been paid for."""
        posterior, rested_s = self.posterior, time.monotonic() - self._refitted_at
        if not posterior.recent.changes or rested_s < _REST_PER_WORK * self._refit_s:
            return
        if posterior.has_drifted or rested_s > _MAX_STALE_S:
            began_s = time.thread_time()
            self._put_in_use(posterior.refitted(self._reported_vehicles))
            self._refit_s, self._refitted_at = time.thread_time() - began_s, time.monotonic()

    def _put_in_use(self, posterior: RoadPosterior) -> None:
        before, self.posterior = self.posterior, posterior
        if (old := self._forecaster) and old.posterior is not posterior:
            previous = old if old.posterior is before else None
            self._forecaster = RoadForecaster(posterior, old.graph, previous)

    @property
    def pace_sd(self) -> float:
        """How much one trip's driving time differs from the next, as a share of it."""
        return self.posterior.time_spread.sd

    def link_forecast(self, network: Network) -> LinkForecast:
        """Return the forecast for all links, which stays the same object until more is learned."""
        return self.on(network.graph).link_forecast

    def forecast(
        self,
        network: Network,
        journey: Journey,
        policy: Policy,
        seed: int | None,
        vehicle_id: str | None = None,
    ) -> RoadForecast:
        """Return the road forecast for one journey under `policy`. `rated` ignores all learning."""
        if policy == Policy.RATED:
            return RoadForecast(network.as_mapped)
        forecaster = self.on(network.graph)
        roads = RoadForecast(*forecaster.forecast(journey.vehicle, policy, seed, vehicle_id))
        roads = roads._replace(pace_sd=self.pace_sd)
        if not len(forecaster.posterior.pace.table["key"]):
            return roads
        ahead_s = daylight_saving_s(*journey.origin, journey.depart_s)
        return roads._replace(link_forecast=roads.link_forecast._replace(clock_ahead_s=ahead_s))

    def of_link(self, network: Network, link_id: str) -> LinkEstimate:
        """Return the estimate of a link's energy factor, or raise `NotFoundError`."""
        link = int(links_of_ids(network.graph, [link_id])[0])
        if link == NO_LINK:
            raise NotFoundError(f"There is no link {link_id!r}.")
        return self.on(network.graph).of_link(link)

    def on(self, graph: Graph) -> RoadForecaster:
        """Return the forecaster for `graph`, building it if the map has changed."""
        # `take_in` builds the forecaster after a report, so a plan waits here only for a new map.
        forecaster = self._forecaster
        while forecaster is None or forecaster.graph is not graph:
            laid = self._forecaster = RoadForecaster(self.posterior, graph)
            forecaster = laid if laid.posterior is self.posterior else None
        return forecaster
