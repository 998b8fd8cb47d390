"""A vehicle's whole trip on the demo: quote, book, and drive it by telemetry.

.venv/bin/python docs/client.py [URL]     # set VOLTWAY_KEY if the server has keys
"""

import math
import os
import sys
import time
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from uuid import uuid4

import httpx

url = sys.argv[1] if len(sys.argv) > 1 else "http://localhost:8000"
key = os.environ.get("VOLTWAY_KEY")
voltway = httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {})


def post(path, body=None, headers=None):
    """Every call below is safe to repeat, so an outage is simply waited out."""
    for _ in range(5):
        try:
            answer = voltway.post(path, json=body, headers=headers, timeout=30)
        except httpx.TransportError:
            time.sleep(1)
            continue
        if answer.is_success:
            return answer.json()
        if answer.status_code not in (429, 503):
            sys.exit(f"{answer.json()['code']}: {answer.json()['detail']}")
        time.sleep(int(answer.headers["Retry-After"]))
    sys.exit(f"{url} is not answering.")


def describe(route):
    stops = ", ".join(stop["name"] for stop in route["stops"]) or "no stop"
    return f"{route['duration_s'] / 60:.0f} min, by way of {stops}"


def decode(geometry):
    """Return the (lat, lon) points of an encoded polyline with six decimals."""
    changes, bits, shift = [], 0, 0
    for chunk in (ord(letter) - 63 for letter in geometry):
        bits, shift = bits | (chunk & 31) << shift, shift + 5
        if chunk < 32:
            changes.append((~(bits >> 1) if bits & 1 else bits >> 1) / 1e6)
            bits = shift = 0
    return list(zip(accumulate(changes[::2]), accumulate(changes[1::2]), strict=True))


def drive(route, late_s):
    """Stand in for a vehicle: yield a point about every half minute, on the road and at stops."""
    now = datetime.fromisoformat(route["depart_at"]) + timedelta(seconds=late_s)

    def move(start, end, seconds, **more):
        nonlocal now
        steps = math.ceil(seconds / 30)
        for step in range(1, steps + 1):
            now += timedelta(seconds=seconds / steps)
            lat, lon, soc = (a + (b - a) * step / steps for a, b in zip(start, end, strict=True))
            yield {"at": now.isoformat(), "lat": lat, "lon": lon, "soc_pct": round(soc), **more}

    for leg, stop in zip(route["legs"], [*route["stops"], None], strict=True):
        line, soc = decode(leg["geometry"]), leg["departure_soc_pct"]
        length = sum(math.dist(*piece) for piece in pairwise(line)) or 1
        for start, end in pairwise(line):
            share = math.dist(start, end) / length
            used = share * (leg["departure_soc_pct"] - leg["arrival_soc_pct"])
            yield from move((*start, soc), (*end, soc - used), share * leg["drive_s"])
            soc -= used
        if stop:
            here = stop["lat"], stop["lon"]
            full = *here, stop["departure_soc_pct"]
            yield from move((*here, soc), full, stop["service_s"], charging=True)


journey = {
    "origin": {"lat": 33.448, "lon": -112.074},
    "destination": {"lat": 35.198, "lon": -111.651},
    "vehicle": "car-60kwh",
    "soc_pct": 60,
}
print("Quoted:", describe(post("/v1/routes", journey)))

trip = post("/v1/trips", journey | {"vehicle_id": "car-8"}, {"Idempotency-Key": str(uuid4())})
print("Booked:", describe(trip["route"]))

# A real vehicle sends what it measures, as it drives. This one leaves ten minutes late.
points = list(drive(trip["route"], late_s=600))
for first in range(0, len(points), 60):
    receipt = post("/v1/telemetry", {"vehicle_id": "car-8", "points": points[first : first + 60]})
    for rejection in receipt["rejected"]:
        print("Rejected:", rejection["reason"])
    trip = voltway.get(f"/v1/trips/{trip['id']}").json()
    stops = ", ".join(stop["reservation"]["status"] for stop in trip["route"]["stops"])
    print(f"{trip['progress']['late_s'] / 60:.0f} min late; stops: {stops}")

print("The trip is", trip["status"])
print("Energy factor:", voltway.get("/v1/fleet/car-8").json()["energy_factor"])
