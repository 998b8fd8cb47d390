"""Lists reservations and availability, records check-ins, and frees the units of no-shows."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.errors import InvalidInputError
from app.instants import instant, moment
from app.service.catalogue.stations import no_such_station
from app.service.pages import Page, number_in, page_of
from app.service.state.snapshots import Snapshots
from app.service.trips.requests import check_order
from app.service.trips.reservation_documents import ReservationDocument, reservation_document
from app.stations.timeline import Holds
from app.storage import attendance, ledger
from app.storage.database import transaction
from app.storage.reservations import ReservationFilter, list_reservations
from app.storage.stations import read_station

_USUAL_WINDOW = timedelta(days=1)
_LONGEST_WINDOW = timedelta(days=31)


class Period(TypedDict):
    """A span of time in which a pool has `free` units that are not reserved."""

    starts_at: str
    ends_at: str
    free: int


class PoolAvailability(TypedDict):
    """The free units of one pool. Its periods cover the time that was asked for, in order."""

    pool: str
    size: int
    periods: list[Period]


class Availability(TypedDict):
    """The free charge points and batteries of a station over time, by pool."""

    station_id: str
    guaranteed: bool
    pools: list[PoolAvailability]


class Reservations:
    """The use cases for reservations. One with no check-in lapses `grace_s` after it starts."""

    def __init__(
        self, engine: Engine, snapshots: Snapshots, grace_s: float, clock: Callable[[], float]
    ) -> None:
        self._clock = clock
        self._engine = engine
        self._snapshots = snapshots
        self._grace = timedelta(seconds=grace_s)

    def page(
        self, wanted: ReservationFilter, *, limit: int, cursor: str | None = None
    ) -> Page[ReservationDocument]:
        if wanted.since and wanted.until:
            check_order(wanted.since, wanted.until)
        before = number_in(cursor)
        with transaction(self._engine) as connection:
            found = list_reservations(connection, wanted, before=before, limit=limit + 1)
        return page_of([(str(n), reservation_document(entry)) for n, entry in found], limit)

    def availability(
        self, station_id: str, since: datetime | None = None, until: datetime | None = None
    ) -> Availability:
        """Return the free units of each of a station's pools, by default for a day from now."""
        since_s, until_s = _window(since, until)
        with transaction(self._engine, frozen=True) as connection:
            found = read_station(connection, station_id)
            if found is None:
                raise no_such_station(station_id)
            sizes = {(station_id, pool.name): pool.size for pool in found.station.pools()}
            held = ledger.read_held(connection, sizes, after_s=since_s, before_s=until_s)
        pools = [
            PoolAvailability(pool=key[1], size=n, periods=_periods(n, held[key], since_s, until_s))
            for key, n in sizes.items()
        ]
        return {"station_id": station_id, "guaranteed": found.station.reservable, "pools": pools}

    def check_in(self, reservation_id: str) -> ReservationDocument:
        with transaction(self._engine) as connection:
            entry = attendance.check_in(connection, reservation_id, self._now())
        self._snapshots.catch_up()
        return reservation_document(entry)

    def sweep(self) -> int:
        """Update a batch of trips with something overdue, and return how many.

        Any worker may call this at any time. `attendance.sweep` says what changes.
        """
        with transaction(self._engine) as connection:
            return attendance.sweep(connection, self._grace, self._now())

    def _now(self) -> datetime:
        return moment(self._clock())


def _window(since: datetime | None, until: datetime | None) -> tuple[float, float]:
    since = since or datetime.now(UTC)
    until = until or since + _USUAL_WINDOW
    check_order(since, until)
    if until - since > _LONGEST_WINDOW:
        detail = f"to must be at most {_LONGEST_WINDOW.days} days after from."
        raise InvalidInputError(detail, pointer="/to")
    return round(since.timestamp(), 3), round(until.timestamp(), 3)


def _periods(size: int, held: Holds, since_s: float, until_s: float) -> list[Period]:
    taken = Counter(max(start_s, since_s) for start_s, _ in held)
    taken.subtract(end_s for _, end_s in held if end_s < until_s)
    starts_s = sorted({since_s, *(at_s for at_s, units in taken.items() if units)})
    periods: list[Period] = []
    for start_s, end_s in zip(starts_s, [*starts_s[1:], until_s], strict=True):
        size -= taken[start_s]
        # A bay that has shrunk may have more batteries recharging than it now has in all.
        periods.append(
            Period(starts_at=instant(start_s), ends_at=instant(end_s), free=max(size, 0))
        )
    return periods
