"""Wires a process together: its connections, its snapshot and its use cases."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict

from sqlalchemy import Engine

from app.learning.stations.station_model import StationModel
from app.planning.journey import Journey
from app.progress import Progress, silent
from app.roads.network import Network
from app.service.access.callers import Callers
from app.service.access.rate_limit import RateLimit
from app.service.catalogue.demo import sync_demo
from app.service.catalogue.live_status import LiveStatus
from app.service.catalogue.maps import Maps
from app.service.catalogue.stations import Stations
from app.service.catalogue.towns import MapTowns
from app.service.catalogue.vehicles import Vehicles
from app.service.events.feed import Events
from app.service.events.webhooks import Webhooks
from app.service.fleet_plans import FleetPlans
from app.service.navigation.navigation import Navigation
from app.service.ops.background import BackgroundTasks
from app.service.ops.large_requests import LargeRequests
from app.service.ops.metrics import LEARNED_POSITION
from app.service.ops.retention import Retention
from app.service.ops.warm_up import compile_for_serving
from app.service.oversight.overview import Overview
from app.service.oversight.period_report import PeriodReports
from app.service.reports.reports import Reports
from app.service.roaming.roaming import Roaming
from app.service.state.live_waits import LiveWaits
from app.service.state.posteriors import LivePosteriors
from app.service.state.prices import LivePrices
from app.service.state.reweighting import Reweighting
from app.service.state.snapshots import Snapshots
from app.service.telemetry.intake import Telemetry
from app.service.telemetry.roster import Roster
from app.service.tours.tours import Tours
from app.service.training.runs import TrainingRuns
from app.service.trips.quotes import Quotes
from app.service.trips.replans import Replans
from app.service.trips.reservations import Reservations
from app.service.trips.trips import Trips
from app.settings import Settings
from app.stations.slack import SlackRates
from app.storage.database import migrate, open_engine
from app.storage.database_watch import DatabaseWatch
from app.storage.networks import NetworkStore
from app.storage.servers import connect
from app.storage.watched_redis import WatchedRedis


class Voltway:
    """The service of one process, which holds its connections, its state and every use case."""

    def __init__(
        self,
        engine: Engine,
        redis: WatchedRedis,
        settings: Settings,
        clock: Callable[[], float] = time.time,
    ) -> None:
        """`settings` must hold the URLs of the servers in use, even if they are embedded.

        `clock` gives the time by which vehicles are followed. A simulation passes its own.
        """
        self.clock = clock
        self.settings = settings
        self.engine = engine
        self.redis = redis
        self.callers = Callers(engine)
        self.rate_limit = RateLimit(redis, settings.rate_limit_per_minute)
        self.database = DatabaseWatch(engine)
        self.networks = NetworkStore(settings.data_dir)
        self.snapshots = Snapshots(engine, self.networks, settings)
        station_model = StationModel(half_life_days=settings.station_half_life_days)
        self.live_waits = LiveWaits(engine, self.snapshots, clock)
        self.live_status = LiveStatus(engine, self.snapshots, self.live_waits, clock)
        self.posteriors = LivePosteriors(
            engine, redis, station_model, settings.data_dir, self.live_waits
        )
        self.prices = LivePrices(engine, redis)
        self.training_runs = TrainingRuns(engine)
        self.maps = Maps(self.snapshots, settings)
        self.stations = Stations(engine, self.snapshots)
        self.vehicles = Vehicles(engine, self.snapshots)
        self.reweighting = Reweighting(self.snapshots, self.posteriors.roads, self.networks)
        self.quotes = Quotes(
            self.snapshots,
            self.vehicles,
            self.posteriors,
            self.prices,
            self.reweighting,
            settings.max_plan_s,
        )
        self.navigation = Navigation(self.snapshots, self.vehicles, self.quotes, settings)
        self.large_requests = LargeRequests()
        self.fleet_plans = FleetPlans(
            self.snapshots, self.vehicles, self.posteriors, self.large_requests, settings.max_plan_s
        )
        self.trips = Trips(engine, self.snapshots, self.quotes, settings)
        self.replans = Replans(engine, self.snapshots, self.quotes, settings, clock)
        self.tours = Tours(
            engine,
            self.snapshots,
            self.vehicles,
            self.quotes,
            self.trips,
            self.replans,
            self.large_requests,
        )
        self.reservations = Reservations(engine, self.snapshots, settings.no_show_grace_s, clock)
        self.reports = Reports(engine, self.snapshots, self.vehicles, self.posteriors)
        self.telemetry = Telemetry(
            engine,
            self.snapshots,
            self.replans,
            self.tours,
            self.reports,
            self._slack_of,
            clock,
        )
        self.roster = Roster(engine, self.snapshots, self.vehicles, self.posteriors.roads)
        self.overview = Overview(engine, self.roster, clock)
        self.period_reports = PeriodReports(engine, settings.currency)
        self.towns = MapTowns(self.snapshots)
        self.events = Events(engine, settings)
        self.webhooks = Webhooks(engine, settings)
        self.roaming = Roaming(engine, settings, self.networks, self.reports, clock)
        self.retention = Retention(engine, settings.retention_days)
        self.background = BackgroundTasks(
            {
                "postgresql": self.database.probe,
                "redis": redis.probe,
                "keys": self.callers.refresh,
                "rate_limit": self.rate_limit.share,
                "ledger": self._follow_ledger,
                "learning": self._learn,
                "checkpoint": self.posteriors.write_checkpoint,
                "prices": self.prices.refresh,
                "reweighting": self.reweighting.refresh,
                "expiry": self.reservations.sweep,
                "events": self.events.keep_up,
                "live_status": self._follow_status,
                "outages": self.live_status.keep_up,
                "roaming": self.roaming.keep_up,
                "locations": self.roaming.merge_pushed,
                "retention": self.retention.keep_up,
            }
        )
        self._synced_version: str | None = None

    def prepare(self, progress: Progress = silent) -> Network:
        """Compile the kernels, install or remove the demo, and return the network in use."""
        compile_for_serving(progress)
        self._synced_version = self.networks.version()
        return sync_demo(self.engine, self.networks, progress)

    @contextmanager
    def keeping_fresh(self) -> Iterator[None]:
        """Load the current state, and run the background tasks until the block ends.

        They follow what other processes do, and watch whether PostgreSQL and Redis answer.
        """
        self.callers.refresh()
        self.snapshots.refresh()
        for name in ("redis", "learning", "prices"):
            self.background.attempt(name)
        with closing(self.database), self.background.running():
            yield

    def _slack_of(self, journey: Journey) -> SlackRates:
        return self.snapshots.current.planner.slack(journey, self.posteriors.roads.pace_sd)

    def _learn(self) -> None:
        try:
            self.posteriors.keep_up()
        finally:
            LEARNED_POSITION.labels("reports").set(self.posteriors.position)

    def _follow_status(self) -> None:
        self.roaming.merger.count_status()
        self.live_waits.refresh()

    def _follow_ledger(self) -> None:
        version = self.snapshots.refresh().network_version
        if version != self._synced_version:
            sync_demo(self.engine, self.networks)
            self._synced_version = version


@contextmanager
def open_voltway(settings: Settings, clock: Callable[[], float] = time.time) -> Iterator[Voltway]:
    """Connect, migrate the schema and yield the service. Servers that are not set are embedded."""
    with connect(settings) as servers:
        engine = open_engine(servers.database_url)
        redis = WatchedRedis.at(servers.redis_url)
        try:
            migrate(engine)
            yield Voltway(engine, redis, settings.model_copy(update=asdict(servers)), clock)
        finally:
            redis.close()
            engine.dispose()
