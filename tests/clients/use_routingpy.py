"""Run in the clients' Python: asks routingpy for directions and a matrix, and prints them."""

import json
import sys

import routingpy

client, places = routingpy.OSRM(base_url=sys.argv[1]), json.loads(sys.argv[2])
route = client.directions(places[:2], profile="driving", steps=True, overview="full")
matrix = client.matrix(places, profile="driving")
found = {"line": route.geometry, "duration": route.duration, "distance": route.distance}
print(json.dumps(found | {"durations": matrix.durations, "distances": matrix.distances}))
