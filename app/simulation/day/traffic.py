"""Draws the other drivers who use the same chargers, and of whom the ledger knows nothing."""

from typing import NamedTuple

import numpy as np

from app.roads.geo import great_circle_m
from app.simulation.day.scene import Scene
from app.stations.station import Charger, Pool

_MEAN_STAY_S, _STAY_SHAPE = 1_800.0, 4.0
_MAX_POOLS = 100
_MAX_DETOUR = 1.1


class Stranger(NamedTuple):
    """Another driver's stop. `arrive_s` counts from the start of the day."""

    pool: Pool
    arrive_s: float
    stay_s: float


def pools_on_the_way(scene: Scene) -> list[Pool]:
    """Return the most powerful pools of chargers between the scene's two ends."""
    origin, destination = scene.ends
    longest_m = _MAX_DETOUR * great_circle_m(*origin, *destination)
    near = [
        (charger.kw, pool)
        for station in scene.stations
        if sum(great_circle_m(station.lat, station.lon, *end) for end in scene.ends) <= longest_m
        for pool in station.pools()
        if pool.size and isinstance(charger := pool.equipment, Charger)
    ]
    return [pool for _, pool in sorted(near, key=lambda each: -each[0])[:_MAX_POOLS]]


def draw_strangers(scene: Scene, share: float, hours: float, seed: int) -> list[Stranger]:
    """Draw drivers who come at random, and want `share` of the time of each pool on the way."""
    random, strangers = np.random.default_rng([seed, 1]), []
    for pool in pools_on_the_way(scene):
        count = random.poisson(share * pool.size * 3_600 * hours / _MEAN_STAY_S)
        arrivals_s = random.uniform(0, 3_600 * hours, count).tolist()
        stays_s = random.gamma(_STAY_SHAPE, _MEAN_STAY_S / _STAY_SHAPE, count).tolist()
        strangers += [Stranger(pool, *each) for each in zip(arrivals_s, stays_s, strict=True)]
    return strangers
