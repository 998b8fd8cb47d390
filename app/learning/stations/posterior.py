"""The posterior of all stations, and the estimates that it gives for one."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from app.arrays import Floats
from app.learning.cost_posterior import CostPosterior, CostPosteriors, Estimate
from app.learning.stations.daily_waits import ALL_DAY, NO_WAITS, ReportedWaits
from app.learning.stations.exploration import eagerness_of
from app.learning.stations.observation import (
    HOURS,
    KIND,
    LOG_TOTAL,
    Week,
    counted_week,
    has_utc_hours,
)
from app.learning.stations.queue_prior import points_of
from app.learning.stations.station_model import StationFit, StationModel
from app.learning.sufficient_statistics import Statistics, Subject
from app.local_time import utc_offset_s
from app.stations.station import Station

# Gives the time zones of those of some stations that still exist, by id.
FindZones = Callable[[Collection[str]], Mapping[str, str]]


class StationEstimate(NamedTuple):
    """A station's wait and power as the API shows them, and the number of stops behind them."""

    observations: int
    wait_s: Estimate
    power_kw: Estimate
    wait_chance: float


@dataclass(frozen=True, eq=False)
class StationPosterior:
    """The posterior of stations' waits and power, given the reports up to some point.

    It is never changed once made, so threads share it freely. Only reports move its clock,
    `this_week`.
    """

    model: StationModel = field(default_factory=StationModel)
    reports: int = 0
    this_week: int = 0
    weeks: Mapping[str, Mapping[int, Week]] = field(default_factory=dict)
    fits: Mapping[str, StationFit] = field(default_factory=dict)
    outdated: frozenset[str] = frozenset()  # the stations whose fits wait for `refitted`

    def updated(
        self,
        statistics: Mapping[Subject, Statistics],
        *,
        reports: int,
        find_zones: FindZones | None = None,
    ) -> "StationPosterior":
        """Return the posterior refitted with new statistics, as `patched` takes them."""
        return self.patched(statistics, find_zones).refitted(reports)

    def patched(
        self, statistics: Mapping[Subject, Statistics], find_zones: FindZones | None = None
    ) -> "StationPosterior":
        """Return the posterior with new statistics for some weeks, which are not yet fitted.

        `statistics` are the new totals of the subjects that changed. Other kinds are ignored.
        `find_zones` is asked only about stations with waits that were stored by the hour in UTC.
        """
        in_utc = {
            s.id for s, stats in statistics.items() if s.kind == KIND and has_utc_hours(stats)
        }
        zones = find_zones(in_utc) if in_utc and find_zones else {}
        changed: dict[str, dict[int, Week]] = {}
        this_week = self.this_week
        for (kind, station_id, part), stats in statistics.items():
            if kind == KIND:
                if station_id not in changed:
                    changed[station_id] = dict(self.weeks.get(station_id, {}))
                zone = zones.get(station_id, "UTC")
                week = changed[station_id][int(part)] = Week.of(int(part), stats, zone)
                this_week = max(this_week, week.last_reported)
        weeks = {**self.weeks, **changed}
        outdated = self.outdated.union(changed if this_week == self.this_week else weeks)
        return replace(self, this_week=this_week, weeks=weeks, outdated=outdated)

    def refitted(self, reports: int) -> "StationPosterior":
        """Return the posterior with every station fitted. Very old weeks keep only a count."""
        weeks, fits = dict(self.weeks), dict(self.fits)
        for station in self.outdated:
            fit = fits[station] = self.model.learn(weeks[station], self.this_week)
            weeks[station] = {
                number: week if number >= fit.first_week else counted_week(week.stops)
                for number, week in weeks[station].items()
            }
        return StationPosterior(self.model, reports, self.this_week, weeks, fits)

    @cached_property
    def wait_row(self) -> dict[str, int]:
        """Each observed station's row in `waits`. Row 0 stands for all the others.

        Stations are sorted, since sums over them must not depend on the order of reports.
        """
        return {station_id: row for row, station_id in enumerate(sorted(self.fits), start=1)}

    @cached_property
    def waits(self) -> ReportedWaits:
        """All stations' weighted waits, and the daily shape that they share."""
        return ReportedWaits(np.array([NO_WAITS, *(self.fits[s].waits for s in self.wait_row)]))

    @cached_property
    def eagerness(self) -> float:
        """How far the default policy explores, from 0 with no reports towards 1 with many."""
        stops = [fit.recent_stops for fit in self.fits.values()]
        # A station that was given up long ago no longer counts as one that the fleet uses.
        used = math.fsum(min(each, 1.0) for each in stops)
        return eagerness_of(math.fsum(stops) / max(used, 1.0))

    @cached_property
    def repair_chances(self) -> Floats:
        """The chance that each pool has been repaired, by its row in `slowdowns`."""
        fits, pools = self.fits, self.slowdowns[0]
        return np.array([0.0, *(fits[s].repair_chance.get(pool, 0.0) for s, pool in pools)])

    @cached_property
    def slowdowns(self) -> tuple[dict[tuple[str, str], int], CostPosteriors]:
        """The row of each observed pool, and the posteriors of the slowdowns by row.

        Row 0 stands for all the pools never observed.
        """
        seen = {
            (station_id, pool): slowdown
            for station_id, fit in self.fits.items()
            for pool, slowdown in fit.slowdown.items()
        }
        posteriors = CostPosteriors(
            len(seen) + 1, unseen_slowdown(), dict(enumerate(seen.values(), 1))
        )
        return {key: row for row, key in enumerate(seen, 1)}, posteriors

    def station_estimate(self, station: Station, at_s: float | None = None) -> StationEstimate:
        """Return a station's wait in the local hour of `at_s`, and the power of its fastest pool.

        Without `at_s`, the wait is the mean over the day.
        """
        column = ALL_DAY
        if at_s is not None:
            column = int((at_s + utc_offset_s(station.local_zone, at_s)) // 3_600) % HOURS
        row, points = np.array([[self.wait_row.get(station.id, 0)], [points_of(station)]])
        waits = self.model.waits(self.waits, row, points)
        mean_s, chance, weight = (float(figure[0, column]) for figure in waits)
        wait_s = Estimate(*(mean_s * each for each in self.model.unit_wait(weight).estimate()))
        stops = sum(week.stops for week in self.weeks.get(station.id, {}).values())
        return StationEstimate(stops, wait_s, self._power_kw(station), chance)

    def _power_kw(self, station: Station) -> Estimate:
        if station.swap and not station.chargers:
            return Estimate(*[station.swap.recharge_kw] * 3)
        max_kw = max(charger.kw for charger in station.chargers)
        by_pool = self.fits[station.id].slowdown if station.id in self.fits else {}
        # Of equally fast pools, prefer one that has been reported on.
        seen = (by_pool[c.pool] for c in station.chargers if c.kw == max_kw and c.pool in by_pool)
        slowdown = next(seen, unseen_slowdown()).estimate()
        return Estimate(*(max_kw / at for at in (slowdown.mean, slowdown.high, slowdown.low)))


@cache
def unseen_slowdown() -> CostPosterior:
    """Return the prior of a pool's slowdown, which describes a healthy pool."""
    return StationModel().slowdown(np.zeros((0, LOG_TOTAL + 1)), 1.0)
