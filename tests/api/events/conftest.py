import pytest

from app.storage.database import transaction
from app.storage.events import record_event
from tests.support.line_world import TRIP


@pytest.fixture
def settings(settings):
    return settings.model_copy(update={"outbound_hosts": "127.0.0.1"})


@pytest.fixture
def engine(line):
    return line.app.state.voltway.engine


@pytest.fixture
def trips(line):
    """The id of a trip of car-1's, and of one of car-2's."""
    return [
        line.post("/v1/trips", json=TRIP | {"vehicle_id": f"car-{n}"}).json()["id"] for n in "12"
    ]


@pytest.fixture
def happen(engine, trips):
    """Records an event for each of the numbers, in one transaction."""

    def record(*numbers, kind="trip.late", trip=0):
        with transaction(engine) as connection:
            for number in numbers:
                record_event(connection, kind, trips[trip], {"n": number})

    return record
