"""The priors for stations, and the fit of one station from its weekly sufficient statistics."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Longs
from app.kernels import kernel
from app.learning.cost_posterior import CostPosterior
from app.learning.stations.daily_waits import (
    ARRIVALS,
    QUEUED,
    QUEUED_S,
    SHORT_S,
    SHORT_WAIT_S,
    ReportedWaits,
    Waits,
)
from app.learning.stations.exploration import repair_chance
from app.learning.stations.faults import since_last_change
from app.learning.stations.gamcon import Gamcon
from app.learning.stations.influence import longest_credible_s, reporter_scales
from app.learning.stations.observation import (
    COUNT,
    GROUP,
    HOURS,
    MEASURED,
    PLACE,
    TOTAL,
    WEEK,
    Week,
)
from app.learning.stations.power import slowdown_posterior
from app.learning.stations.queues import QueuePosterior, lognormal_unit_wait
from app.settings import STATION_HALF_LIFE_DAYS

# One prior for all stations, for `epsilon_greedy` to draw from: as if two drivers had waited 90 s.
LIVE_QUEUE = QueuePosterior(shape=3, total_s=180)
# As if one charge had been 4% short. The lower geometric mean says how much charges vary.
LIVE_DEFICIT = Gamcon(log_total=math.log(0.035), total=0.04, count=1)

_FLOOR_OF_RATED = 0.01
_FLOOR_OF_MEAN = 0.5
# A charge this many half-lives old weighs 1/4,096, and a wait 1/64. Older ones are left out.
_CHARGES_KEPT, _WAITS_KEPT = 12, 24
# One wait is far noisier than one charge, so waits are remembered this many times as long.
_WAIT_MEMORY = 4.0


class StationFit(NamedTuple):
    """One station's weighted waits, not yet pooled with other stations', and its slowdowns."""

    waits: Floats  # ARRIVALS, QUEUED, QUEUED_S and SHORT_S, by local hour
    slowdown: dict[str, CostPosterior]  # by pool
    repair_chance: dict[str, float]  # by pool
    recent_stops: float = 0.0
    first_week: float = -math.inf  # no later fit will need the figures of a week before this


@dataclass(frozen=True, kw_only=True)
class StationModel:
    """The station model that the service uses, with its settings."""

    half_life_days: float = STATION_HALF_LIFE_DAYS
    queue_prior: QueuePosterior = LIVE_QUEUE
    # Among dozens of full draws, some poor station nearly always looks best.
    draw_spread: float = 0.5
    explores_by_gain: bool = True  # or else `thompson` takes its draws as they are
    unit_wait: Callable[[float], CostPosterior] = lognormal_unit_wait

    def learn(self, weeks: Mapping[int, Week], this_week: int) -> StationFit:
        """Fit one station from its weeks, giving less weight to the old ones.

        Stops fade with their age relative to the station's latest week, so a replay of old stops
        counts in full. All of them also fade with the time since the station's last report, so a
        station that is avoided is tried again.
        """
        latest, rate = max(weeks), 7 / self.half_life_days
        oldest, oldest_charge = latest - _WAITS_KEPT / rate, latest - _CHARGES_KEPT / rate
        kept = [weeks[week] for week in sorted(weeks) if week >= oldest]
        recent = [weeks[week] for week in sorted(weeks) if week >= oldest_charge]
        fresh = 0.5 ** ((this_week - max(week.last_reported for week in kept)) * rate)
        slowdown, repaired = {}, {}
        for pool in {pool for week in recent for pool in week.charges}:
            charged = [week for week in recent if pool in week.charges]
            rows = np.concatenate([week.charges[pool] for week in charged])
            slowdown[pool] = self.slowdown(since_last_change(_faded(rows, latest, rate)), fresh)
            count, deficit = charged[-1].charges[pool][:, [COUNT, TOTAL]].sum(axis=0).tolist()
            idle_weeks = this_week - max(week.last_reported for week in charged)
            repaired[pool] = repair_chance(1 / slowdown[pool].mean, 1 - deficit / count, idle_weeks)
        waits = _faded(np.concatenate([week.waits for week in kept]), latest, rate / _WAIT_MEMORY)
        stops = math.fsum(week.stops * 0.5 ** ((latest - n) * rate) for n, week in weeks.items())
        by_hour = _credible_waits(waits) * fresh ** (1 / _WAIT_MEMORY)
        return StationFit(by_hour, slowdown, repaired, stops * fresh, oldest)

    def waits(self, reported: ReportedWaits, rows: Longs, points: Longs) -> Waits:
        """Return the posteriors by hour of some stations, given their numbers of points."""
        return reported.hourly(rows, points)

    def slowdown(self, charges: Floats, fresh: float) -> CostPosterior:
        """Return the posterior of a pool's slowdown, from its charges weighted by `fresh`.

        Deficits are shares of rated power, so one prior serves pools of every rating.

        A gamma deficit can exceed the rating, so power is cut off at a floor. A low fixed floor
        would let that tail swamp the mean time, and a high one would hide a very slow pool.
        """
        prior = np.array([LIVE_DEFICIT.count, LIVE_DEFICIT.total, LIVE_DEFICIT.log_total])
        count, total, log_total = _credible_deficits(charges, fresh, prior).tolist()
        floor_share = max(_FLOOR_OF_RATED, _FLOOR_OF_MEAN * (1 - total / count))
        return slowdown_posterior(Gamcon(log_total, total, count), floor_share)


def _faded(rows: Floats, latest: int, half_lives_a_week: float) -> Floats:
    rows[:, COUNT:] *= 0.5 ** ((latest - rows[:, WEEK, None]) * half_lives_a_week)
    return rows


@kernel
def _credible_waits(rows: Floats) -> Floats:
    """Sum a station's waits by hour, with limits on any one reporter and on extreme waits."""
    wait_s = rows[:, TOTAL] / rows[:, COUNT]
    weight = rows[:, COUNT] * reporter_scales(rows[:, GROUP], rows[:, COUNT])
    longest_s = longest_credible_s(wait_s, weight, rows[:, GROUP], wait_s >= SHORT_WAIT_S)
    by_hour = np.zeros((4, HOURS))
    for row in range(len(rows)):
        hour = int(rows[row, PLACE])
        by_hour[ARRIVALS, hour] += weight[row]
        if wait_s[row] < SHORT_WAIT_S:
            by_hour[SHORT_S, hour] += weight[row] * wait_s[row]
        else:
            by_hour[QUEUED, hour] += weight[row]
            by_hour[QUEUED_S, hour] += weight[row] * min(wait_s[row], longest_s)
    return by_hour


@kernel
def _credible_deficits(rows: Floats, fresh: float, prior: Floats) -> Floats:
    """Return the Gamcon-II posterior's count, total and total of logarithms."""
    measured, deficit = rows[:, PLACE] == MEASURED, rows[:, TOTAL] / rows[:, COUNT]
    claimed = _with_prior(rows, measured * fresh, prior)
    # A bound that the measured mean already meets adds nothing, so it must not count towards the
    # reporters' weights either.
    informative = measured | (deficit < claimed[1] / claimed[0])
    scale = fresh * informative * reporter_scales(rows[:, GROUP], rows[:, COUNT] * informative)
    sums = _with_prior(rows, measured * scale, prior)
    # A charge that the vehicle limited only bounds the deficit from above. It counts if the pool
    # is thought to be slower than that, and never against the pool.
    for row in np.argsort(deficit):
        if not measured[row] and deficit[row] < sums[1] / sums[0]:
            for column in range(3):
                sums[column] += rows[row, COUNT + column] * scale[row]
    return sums


@kernel
def _with_prior(rows: Floats, scale: Floats, prior: Floats) -> Floats:
    """Return the scaled sums of the rows, plus a prior that fades as charges accumulate.

    The prior describes a healthy pool, not a faulty one. At full weight it would credit a 350 kW
    pool with 64 kW after six charges at 20 kW.
    """
    sums = np.zeros(3)
    for row in range(len(rows)):
        for column in range(3):
            sums[column] += rows[row, COUNT + column] * scale[row]
    posterior: Floats = sums + prior / (1 + sums[0])
    return posterior
