"""Records how a day's trips and stops went, and sums that up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Visit(NamedTuple):
    """A stop as it went. It was `in_time` if it had a hold, and came by its `arrive_by`."""

    in_time: bool
    queued_s: float  # with every unit in use, after the wait that was booked


@dataclass
class Outcome:
    """What one way of booking made of one day."""

    duration_s: dict[int, float] = field(default_factory=dict)  # by vehicle, door to door
    visits: list[Visit] = field(default_factory=list)
    refused: int = 0
    ran_empty: int = 0
    replans: int = 0


class Summary(NamedTuple):
    """The figures of some days together. A share is None if nothing was counted for it."""

    trips: int
    mean_h: float
    p95_h: float
    in_time: float | None  # of the stops
    found_free: float | None  # of the stops that were in time
    all_found_free: float | None
    worst_queue_min: float
    refused: int
    ran_empty: int
    replans: int

    @classmethod
    def of(cls, days: Sequence[Outcome]) -> "Summary":
        hours = [seconds / 3_600 for day in days for seconds in day.duration_s.values()] or [0.0]
        visits = [visit for day in days for visit in day.visits]
        return cls(
            trips=sum(len(day.duration_s) for day in days),
            mean_h=float(np.mean(hours)),
            p95_h=float(np.quantile(hours, 0.95)),
            in_time=_share([visit.in_time for visit in visits]),
            found_free=_share([not visit.queued_s for visit in visits if visit.in_time]),
            all_found_free=_share([not visit.queued_s for visit in visits]),
            worst_queue_min=max((visit.queued_s for visit in visits), default=0.0) / 60,
            refused=sum(day.refused for day in days),
            ran_empty=sum(day.ran_empty for day in days),
            replans=sum(day.replans for day in days),
        )


class Losses(NamedTuple):
    """The minutes by which some replans arrive later than the trips that they would replace."""

    replans: int
    median_min: float
    p90_min: float
    worst_min: float

    @classmethod
    def of(cls, losses_s: Sequence[float]) -> "Losses":
        minutes = np.quantile(losses_s or [0.0], [0.5, 0.9, 1.0], method="higher") / 60
        return cls(len(losses_s), *minutes.tolist())


def _share(facts: Sequence[bool]) -> float | None:
    return sum(facts) / len(facts) if facts else None
