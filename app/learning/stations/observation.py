"""A validated stop as the report log stores it, and the sufficient statistics that it adds to.

A station has a set of statistics for each week. Reporters, hours and lengths of wait fall into a
fixed number of buckets, so the size of a set is bounded however many stops it holds.
"""

import math
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from app.arrays import Floats
from app.fields import Record
from app.learning.stations.power import Deficits
from app.learning.sufficient_statistics import Statistics, Subject
from app.local_time import utc_offset_s

KIND = "stops"
HOURS = 24
WEEK_S = 7 * 86_400
UNNAMED = 0  # the reporter bucket (GROUP) of reports that name no vehicle
MEASURED = -1  # the step of a charge whose power is known, not just bounded

# The columns of `Week.waits` and `Week.charges`. GROUP is the reporter bucket. PLACE is a wait's
# local hour, or a charge's step: its lower bound on power, in 1 / _BOUND_STEPS of the rating.
WEEK, GROUP, PLACE, COUNT, TOTAL, LOG_TOTAL = range(6)

_GROUPS = 32
_UNIT = 10**9
_BOUND_STEPS = 20
_LATEST_S = 1e11
_LOCAL = "local_"  # the statistics of waits without this prefix are by the hour in UTC


class DeliveredPower(Record):
    """The share of its rating that a pool delivered, or a lower bound if `vehicle_limited`."""

    pool: str
    share: float
    vehicle_limited: bool


class StopObservation(Record):
    """A reported stop that has passed validation. The log stores it in this form."""

    kind: Literal["stop"] = "stop"
    station_id: str
    at_s: float
    queue_s: float | None
    delivery: DeliveredPower | None
    reporter: str | None = None
    reported_s: float | None = None
    utc_offset_s: float | None = None  # of the station's clock; release 0.1.0 did not store it
    is_wait_only: bool = False  # it counts as no stop: it was sampled, or was counted already

    def statistics(self) -> Iterator[tuple[Subject, Statistics]]:
        """Yield what the stop adds to its station's statistics for its week."""
        reported_s = self.at_s if self.reported_s is None else self.reported_s
        group = UNNAMED if self.reporter is None else _group(self.reporter)
        stats = {f"{'seen' if self.is_wait_only else 'stops'} {int(reported_s // WEEK_S)}": 1}
        if self.queue_s is not None:
            clock = "" if self.utc_offset_s is None else _LOCAL
            hour = int((self.at_s + (self.utc_offset_s or 0)) // 3_600) % HOURS
            key = f"{group} {hour} {int(math.log2(1 + self.queue_s / 60))}"
            wait_ms = round(self.queue_s * 1_000)
            stats |= {f"{clock}waits {key}": 1, f"{clock}wait_ms {key}": wait_ms}
        if self.delivery:
            stats |= _power_statistics(self.delivery, group)
        # A stop dated in the future would make all real stops look old.
        week = int(min(self.at_s, reported_s) // WEEK_S)
        yield Subject(KIND, self.station_id, str(week)), stats


class Week(NamedTuple):
    """One station's statistics for one week, as rows of numbers.

    The order of the rows does not depend on that of the reports.
    """

    stops: int
    last_reported: int  # the last week in which one of these stops was reported
    waits: Floats
    charges: dict[str, Floats]  # by pool

    @classmethod
    def of(cls, week: int, stats: Statistics, time_zone: str = "UTC") -> "Week":
        """Read a week's statistics.

        Waits by the hour in UTC move to the hour that `time_zone` had in the middle of the week.
        """
        ahead_h = round(clock_offset_s(time_zone, (week + 0.5) * WEEK_S) / 3_600)
        stops = last_reported = 0
        waits: list[tuple[float, ...]] = []
        charges: dict[str, list[tuple[float, ...]]] = {}
        for name, count in sorted(stats.items()):
            figure, _, key = name.partition(" ")
            if figure in ("stops", "seen"):
                stops += count * (figure == "stops")
                last_reported = max(last_reported, int(key))
            elif figure in ("waits", f"{_LOCAL}waits"):
                group, hour, _ = key.split()
                local_hour = (int(hour) + (ahead_h if figure == "waits" else 0)) % HOURS
                total_s = stats.get(f"{figure.removesuffix('s')}_ms {key}", 0) / 1_000
                waits.append((week, int(group), local_hour, count, total_s))
            elif figure == "charges":
                group, step, pool = key.split(maxsplit=2)
                deficits = _deficits(stats, key, int(step), count)
                charges.setdefault(pool, []).append((week, int(group), int(step), *deficits))
        by_pool = {pool: np.array(rows, np.float64) for pool, rows in charges.items()}
        return cls(
            stops, last_reported, np.array(waits, np.float64).reshape(-1, TOTAL + 1), by_pool
        )


@lru_cache(maxsize=4_096)
def counted_week(stops: int) -> Week:
    """Return a week of which only the number of stops is remembered."""
    return Week(stops, 0, np.zeros((0, TOTAL + 1)), {})


def clock_offset_s(time_zone: str, at_s: float) -> float:
    """Return how far a zone is ahead of UTC, even for a stop dated in the year 1 or 9999."""
    return utc_offset_s(time_zone, min(max(at_s, 0.0), _LATEST_S))


def has_utc_hours(stats: Statistics) -> bool:
    """Return whether a week's statistics hold waits whose local hour was not recorded."""
    return any(name.startswith("waits ") for name in stats)


def _group(reporter: str) -> int:
    return 1 + zlib.crc32(reporter.encode(errors="replace")) % _GROUPS


def _power_statistics(delivery: DeliveredPower, group: int) -> dict[str, int]:
    if delivery.vehicle_limited:
        return {f"charges {group} {round(delivery.share * _BOUND_STEPS)} {delivery.pool}": 1}
    key = f"{group} {MEASURED} {delivery.pool}"
    _, deficit, log_deficit = Deficits.of(delivery.share)
    return {
        f"charges {key}": 1,
        f"deficit {key}": round(deficit * _UNIT),
        f"log_deficit {key}": round(log_deficit * _UNIT),
    }


def _deficits(stats: Statistics, key: str, step: int, count: int) -> Deficits:
    """Return the deficits under `key`. For charges that the vehicle limited, an upper bound."""
    if step != MEASURED:
        return Deficits.of(step / _BOUND_STEPS, count)
    total, log_total = stats.get(f"deficit {key}", 0), stats.get(f"log_deficit {key}", 0)
    return Deficits(count, total / _UNIT, log_total / _UNIT)
