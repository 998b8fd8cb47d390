"""Compares our turn-by-turn steps with OSRM's, on the pairs for which both take the same roads.

.venv/bin/python scripts/benchmarks/step_agreement.py MAP.osm.pbf ...
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import typer
from osrm_agreement import our_legs, prepared_copy, random_pairs
from peers import PeerRoute, osrm_routes, prepare_osrm
from scipy.spatial import KDTree

from app.importers.roads import read_roads
from app.navigation.steps.steps import leg_steps
from app.planning.planner import Planner
from app.planning.route import Leg
from app.roads.geo import cartesian_m, great_circle_m
from app.roads.network import Network
from app.roads.polyline import decode_polyline
from app.stations.table import StationTable
from app.vehicle_classes import VehicleClass

_MIN_MATCHED, _MAX_MORE = 0.9, 1.2
_SAME_PLACE_M, _SAME_POINT_M = 30.0, 2.0
_KINDS = {
    **dict.fromkeys(["turn", "end of road", "continue"], "turn"),
    **dict.fromkeys(["on ramp", "off ramp"], "ramp"),
    **dict.fromkeys(["roundabout", "rotary", "roundabout turn"], "roundabout"),
    "fork": "fork",
}


class Move(NamedTuple):
    """A manoeuvre of either router."""

    lat: float
    lon: float
    type: str
    modifier: str | None
    exit: int | None

    @property
    def way(self) -> object:
        """Return a roundabout's exit, or else left, right, straight or uturn."""
        if _KINDS.get(self.type) == "roundabout":
            return self.exit
        return (self.modifier or "").rpartition(" ")[2]

    def __str__(self) -> str:
        return " ".join(str(each) for each in (self.type, self.modifier, self.exit) if each)


def takes_same_roads(leg: Leg, theirs: PeerRoute) -> bool:
    """Return whether every point of each line is a point of the other."""
    lines = [cartesian_m(*decode_polyline(each.geometry).T) for each in (leg, theirs)]
    apart_m = (KDTree(one).query(other)[0].max() for one, other in (lines, lines[::-1]))
    return max(apart_m) < _SAME_POINT_M


def our_moves(network: Network, leg: Leg) -> list[Move]:
    return [Move(s.lat, s.lon, s.type, s.modifier, s.exit) for s in leg_steps(network, leg).steps]


def their_moves(route: PeerRoute) -> list[Move]:
    found = (step["maneuver"] for step in route.steps)
    return [Move(*m["location"][::-1], m["type"], m.get("modifier"), m.get("exit")) for m in found]


def matches(ours: list[Move], theirs: list[Move]) -> Iterator[tuple[Move, bool, list[Move]]]:
    """Yield each of their manoeuvres that counts, whether ours has it, and ours at that place.

    One of ours matches only once, and a mere change of name matches nothing.
    """
    unused = [move for move in ours if move.type in (*_KINDS, "merge")]
    for move in (each for each in theirs if each.type in _KINDS):
        near = [own for own in ours if great_circle_m(*own[:2], *move[:2]) <= _SAME_PLACE_M]
        same = next((own for own in near if own in unused and own.way == move.way), None)
        if same:
            unused.remove(same)
        yield move, same is not None, near


def compare(roads: Path, count: int, seed: int, worst: int) -> bool:
    """Print the agreement on one map and its commonest misses. Return whether it is enough."""
    pairs = random_pairs(roads, count, seed)
    network = Network.build(read_roads(roads).road_map, name=roads.name)
    legs = our_legs(Planner(network, StationTable([])), pairs, VehicleClass.CAR)
    routes = zip(legs, osrm_routes(prepare_osrm(roads), pairs, steps=True), strict=True)
    same = [(leg, route) for leg, route in routes if leg and route and takes_same_roads(leg, route)]
    both = [(our_moves(network, leg), their_moves(route)) for leg, route in same]
    found = [each for moves in both for each in matches(*moves)]
    matched = np.mean([is_same for _, is_same, _ in found])
    more = sum(len(ours) for ours, _ in both) / sum(len(theirs) for _, theirs in both)
    print(
        f"{roads.name}: the same roads for {len(same)} of {count} pairs; {matched:.1%} of OSRM's "
        f"{len(found):,} manoeuvres matched, with {more:.2f} times its steps"
    )
    for kind in sorted(set(_KINDS.values())):
        if of_kind := [is_same for move, is_same, _ in found if _KINDS[move.type] == kind]:
            print(f"  {kind}: {np.mean(of_kind):.1%} of {len(of_kind):,}")
    misses = Counter(
        f"{move.lat:.6f},{move.lon:.6f}: {move}; ours: {', '.join(map(str, near)) or 'nothing'}"
        for move, is_same, near in found
        if not is_same
    )
    for miss, times in misses.most_common(worst):
        print(f"  {times} times at {miss}")
    return bool(matched >= _MIN_MATCHED and more <= _MAX_MORE)


def main(maps: list[Path], pairs: int = 1_000, seed: int = 0, worst: int = 10) -> None:
    """Compare steps with OSRM's on each map. Exit with 1 if too few agree, or ours are too many."""
    with TemporaryDirectory() as folder:
        copies = (prepared_copy(roads, Path(folder), drop_none=False) for roads in maps)
        met = [compare(roads, pairs, seed, worst) for roads in copies]
    raise typer.Exit(0 if all(met) else 1)


if __name__ == "__main__":
    typer.run(main)
