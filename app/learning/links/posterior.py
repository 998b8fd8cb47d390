"""The posterior of the roads, which names links by key and so does not depend on the map."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from app.arrays import Keys
from app.learning.links.carry_over import needs_rescaling, rescaled
from app.learning.links.energy import EnergyPosterior
from app.learning.links.observation import (
    ENERGY,
    ENERGY_SURPRISE,
    MODEL,
    PACE,
    TIME_SURPRISE,
    model_of,
)
from app.learning.links.pace import PacePosterior
from app.learning.links.priors import ENERGY_PRIORS, PACE_PRIORS
from app.learning.links.statistics_table import StatisticsTable, merged, table_of
from app.learning.links.trip_spread import TripSpread
from app.learning.sufficient_statistics import Statistics, Subject
from app.learning.vehicles.observation import VEHICLE
from app.roads.graph import Graph
from app.vehicles.vehicle import Vehicle

_EMPTY_TABLE = table_of({}, ENERGY_PRIORS)
# Errors in energy are skewed upwards, so a normal curve must be widened to cover the high ones.
_NO_ENERGY_SPREAD = TripSpread(ENERGY_PRIORS.trip_sd, allowance=1.12)
_NO_TIME_SPREAD = TripSpread(PACE_PRIORS.trip_sd)
_KINDS = (ENERGY, PACE, MODEL, ENERGY_SURPRISE, TIME_SURPRISE, VEHICLE)
_REFIT_SHARE, _REFIT_GROWTH = 0.1, 1.5


@dataclass(frozen=True, eq=False)
class EnergyEvidence:
    """The statistics from which the energy factors are fitted, when they are first asked for."""

    table: StatisticsTable = field(default_factory=lambda: _EMPTY_TABLE)
    drives: Mapping[str, Statistics] = field(default_factory=dict)
    trip_sd: float = ENERGY_PRIORS.trip_sd
    vehicles: Mapping[str, Vehicle] = field(default_factory=dict)  # by model id, for `carry_over`

    @cached_property
    def _fitted(self) -> EnergyPosterior:
        return EnergyPosterior(self.table, self.drives, self.trip_sd)

    def fitted_on(self, graph: Graph) -> EnergyPosterior:
        """Return the fitted factors. The map matters only for ratios that must be rescaled."""
        if not needs_rescaling(self.table):
            return self._fitted
        return EnergyPosterior(
            rescaled(self.table, graph, self.vehicles), self.drives, self.trip_sd
        )


class Recent(NamedTuple):
    """Holds the statistics that have changed since the shared factors were fitted."""

    energy: StatisticsTable = _EMPTY_TABLE
    pace: StatisticsTable = _EMPTY_TABLE
    by_vehicle: Mapping[Subject, Statistics] = MappingProxyType({})
    changes: int = 0  # to rows of the two tables
    latest: Keys = _EMPTY_TABLE["key"]  # the links that the last update touched


@dataclass(frozen=True, eq=False)
class RoadPosterior:
    """The posterior of links' energy and time, given the reports up to some point.

    It is never changed once made, so threads share it freely. Fitting what links share takes time
    in proportion to all that is known, so `patched` leaves that for a later `refitted`.
    """

    drives: Mapping[str, Statistics] = field(default_factory=dict)  # by model
    energy_spread: TripSpread = _NO_ENERGY_SPREAD
    time_spread: TripSpread = _NO_TIME_SPREAD
    energy: EnergyEvidence = field(default_factory=EnergyEvidence)
    pace: PacePosterior = field(default_factory=lambda: PacePosterior(_EMPTY_TABLE))
    by_vehicle: Mapping[Subject, Statistics] = field(default_factory=dict)
    recent: Recent = field(default_factory=Recent)

    def updated(self, statistics: Mapping[Subject, Statistics]) -> "RoadPosterior":
        """Return the posterior refitted with new statistics, as `patched` takes them."""
        return self.patched(statistics).refitted()

    def patched(
        self, statistics: Mapping[Subject, Statistics], *, continued: bool = False
    ) -> "RoadPosterior":
        """Return the posterior with new statistics for some links and vehicles.

        `statistics` are the new totals of the subjects that changed. Other kinds are ignored.
        If `continued`, they are a further part of the last update.
        """
        own: dict[str, dict[Subject, Statistics]] = {kind: {} for kind in _KINDS}
        for subject, stats in statistics.items():
            if subject.kind in own:
                own[subject.kind][subject] = stats
        if not any(own.values()):
            return self
        energy, pace = table_of(own[ENERGY], ENERGY_PRIORS), table_of(own[PACE], PACE_PRIORS)
        latest = np.union1d(energy["key"], pace["key"])
        return replace(
            self,
            drives={**self.drives, **{subject.id: stats for subject, stats in own[MODEL].items()}},
            energy_spread=self.energy_spread.updated(own[ENERGY_SURPRISE]),
            time_spread=self.time_spread.updated(own[TIME_SURPRISE]),
            recent=Recent(
                merged(self.recent.energy, energy),
                merged(self.recent.pace, pace),
                {**self.recent.by_vehicle, **own[VEHICLE]},
                self.recent.changes + len(own[ENERGY]) + len(own[PACE]),
                np.union1d(self.recent.latest, latest) if continued else latest,
            ),
        )

    def refitted(
        self, reported_vehicles: Callable[[], Iterable[Vehicle]] = tuple
    ) -> "RoadPosterior":
        """Return the posterior with everything fitted to all its statistics.

        `reported_vehicles` lists the models in the log. It is called only for `carry_over`.
        """
        recent, energy, pace = self.recent, self.energy, self.pace
        if not recent.changes:
            return self
        if len(recent.energy["key"]):
            vehicles = energy.vehicles
            if needs_rescaling(recent.energy):
                vehicles = {model_of(vehicle): vehicle for vehicle in reported_vehicles()}
            table = merged(energy.table, recent.energy)
            energy = EnergyEvidence(table, self.drives, self.energy_spread.sd, vehicles)
        if len(recent.pace["key"]):
            pace = PacePosterior(merged(pace.table, recent.pace))
        by_vehicle = {**self.by_vehicle, **recent.by_vehicle}
        return replace(self, energy=energy, pace=pace, by_vehicle=by_vehicle, recent=Recent())

    @property
    def row_count(self) -> int:
        """The number of rows that were fitted."""
        return len(self.energy.table["key"]) + len(self.pace.table["key"])

    @property
    def has_drifted(self) -> bool:
        """Whether enough has changed, in all or for one vehicle model, to be worth a refit."""
        fitted = self.energy.drives
        return self.recent.changes > _REFIT_SHARE * self.row_count or any(
            sum(drives.values()) > _REFIT_GROWTH * sum(fitted.get(model, {}).values())
            for model, drives in self.drives.items()
            if drives is not fitted.get(model)
        )

    def of_vehicle(self, subject: Subject) -> Statistics | None:
        return self.recent.by_vehicle.get(subject) or self.by_vehicle.get(subject)

    @property
    def drive_count(self) -> int:
        """The number of drives that measured energy."""
        return sum(sum(stats.values()) for stats in self.drives.values())
