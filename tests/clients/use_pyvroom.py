"""Run in the clients' Python: has VROOM visit some places from the first, and prints the order."""

import json
import sys
from urllib.parse import urlsplit

import vroom

url, (depot, *places) = urlsplit(sys.argv[1]), json.loads(sys.argv[2])
server = vroom._vroom.Server(url.hostname, str(url.port), f"{url.path[1:]}/")
problem = vroom.Input(servers={"car": server})
problem.set_geometry()
problem.add_vehicle(vroom.Vehicle(1, start=tuple(depot), profile="car"))
problem.add_job([vroom.Job(n, location=tuple(place)) for n, place in enumerate(places, 1)])
solution = problem.solve(exploration_level=1, nb_threads=1)
jobs = solution.routes[solution.routes["type"] == "job"]
print(json.dumps({"order": [int(n) for n in jobs["id"]], "distance": solution.summary.distance}))
