"""Sends the telemetry of a car on the straight road, where 100 km take an hour and 40%."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import text

from tests.support.line_world import TRIP

EIGHT = datetime(2090, 1, 1, 8, tzinfo=UTC)


def clock(minute):
    return (EIGHT + timedelta(minutes=minute)).isoformat(timespec="milliseconds")[:-6] + "Z"


def point(minute, km, soc_pct=None, **more):
    """The car is `km` along the road, `minute` minutes after eight."""
    return {"at": clock(minute), "lat": 0, "lon": 10 + 0.009 * km, "soc_pct": soc_pct} | more


def driving(minute, from_km, to_km, soc_pct, pct_per_km=0.4, **more):
    """A point for each kilometre after `from_km`, at 100 km/h."""
    way = 1 if to_km > from_km else -1
    return [
        point(minute + 0.6 * n, from_km + way * n, soc_pct - pct_per_km * n, **more)
        for n in range(1, abs(to_km - from_km) + 1)
    ]


def charging(minute, minutes, from_pct, to_pct, **more):
    """A point for each minute at the station half way."""
    gain = (to_pct - from_pct) / minutes
    return [point(minute + n, 100, from_pct + gain * n, **more) for n in range(minutes + 1)]


def as_booked(**at_the_charger):
    """The whole of `TRIP`: an hour, 2 minutes to plug in, 18 to charge, and another hour."""
    stop = charging(62, 18, 20, 50, **at_the_charger)
    return [point(0, 0, 60), *driving(0, 0, 100, 60), *stop, *driving(80, 100, 200, 50)]


class Car:
    """Books a trip or a tour, sends its points, and reads what the service made of them."""

    def __init__(self, client, body=TRIP, path="/v1/trips", **changes):
        self.client = client
        self.booked = client.post(path, json=body | changes).raise_for_status().json()
        self.path = f"/v1/trips/{self.booked['id']}"

    def send(self, *points):
        body = {"vehicle_id": self.booked["vehicle_id"], "points": points}
        return self.client.post("/v1/telemetry", json=body).raise_for_status().json()

    def send_in_batches(self, points, size=10):
        for first in range(0, len(points), size):
            assert self.send(*points[first : first + size])["rejected"] == []

    @property
    def trip(self):
        return self.client.get(self.path).json()

    @property
    def progress(self):
        return self.trip["progress"]

    @property
    def hold(self):
        return self.trip["route"]["stops"][0]["reservation"]

    @property
    def events(self):
        query = "SELECT type FROM events WHERE type LIKE 'trip.%' AND trip_id = :id ORDER BY number"
        return [kind[5:] for kind in select(self.client, query, id=self.booked["id"])]


def select(client, query, **values):
    with client.app.state.voltway.engine.begin() as connection:
        return connection.scalars(text(query), values).all()
