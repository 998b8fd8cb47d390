"""Checks range outlines against the planner, at random road points well inside and well outside.

.venv/bin/python scripts/benchmarks/range_agreement.py MAP.osm.pbf [--elevation FOLDER]
"""

from pathlib import Path

import numpy as np
import typer
from osrm_agreement import random_pairs

from app.importers.elevation import find_tiles, with_heights
from app.importers.roads import read_roads
from app.learning.links.forecaster import RoadForecaster
from app.learning.links.posterior import RoadPosterior
from app.learning.policies import Policy
from app.planning.journey import Journey
from app.planning.road_forecast import RoadForecast
from app.roads.network import Network
from app.vehicles.builtin import BUILTIN_VEHICLES
from tests.support.ranges import verdicts

_DEPART_S = 1_938_859_200  # noon UTC on a Tuesday in June


def main(
    roads: Path, elevation: Path | None = None, ranges: int = 10, points: int = 100, seed: int = 0
) -> None:
    """Draw ranges at random places, charges, temperatures and confidences. Half are round trips."""
    imported = read_roads(roads)
    if elevation:
        imported = with_heights(imported, find_tiles(elevation))
    network, rng = Network.build(imported.road_map, name=roads.name), np.random.default_rng(seed)
    car, inside, outside = BUILTIN_VEHICLES["car-60kwh"], [], []
    forecaster = RoadForecaster(RoadPosterior(), network.graph)
    known = RoadForecast(*forecaster.forecast(car, Policy.GREEDY, seed))
    for number, (origin, _) in enumerate(random_pairs(roads, ranges, seed)):
        round_trip = number % 2 == 1
        journey = Journey(
            origin=origin,
            destination=origin,
            vehicle=car,
            depart_s=_DEPART_S,
            soc_pct=10 + rng.uniform(4, 10) * (1 + round_trip),
            temperature_c=rng.uniform(-10, 30),
            confidence=rng.choice([0.5, 0.95, 0.99]),
        )
        found = verdicts(network, journey, known, rng, points, round_trip=round_trip)
        inside, outside = inside + found[0], outside + found[1]
    print(
        f"{roads.name}: a plan with no stop exists for {sum(inside)} of {len(inside)} points well "
        f"inside, and for {sum(outside)} of {len(outside)} well outside"
    )
    raise typer.Exit(0 if all(inside) and not any(outside) else 1)


if __name__ == "__main__":
    typer.run(main)
