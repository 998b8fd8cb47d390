"""Cuts a leg into steps: each is a manoeuvre, and the drive from there to the next."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from app.arrays import Floats, Ints, Longs
from app.navigation.steps.junctions import judge_junctions, signposts_of
from app.navigation.steps.manoeuvres import ARRIVE, DEPART, Manoeuvre, find_manoeuvres
from app.planning.legs.evaluator import Drive
from app.planning.route import Leg
from app.roads.geo import distance_m
from app.roads.names import Sign
from app.roads.network import Network
from app.roads.road_map import RoadFlag, RoadTrait
from app.roads.rule_book import RuleBook

_FERRY, _LEFT_HAND = int(RoadFlag.FERRY), int(RoadTrait.LEFT_HAND)
_MAX_REMEMBERED_SIGNS = 20_000


class Step(NamedTuple):
    """One step of a leg. Its figures are rounded as they are shown."""

    type: str
    modifier: str | None
    exit: int | None  # of a roundabout
    sign: Sign  # of the road that it leads onto
    by_ferry: bool
    keeps_left: bool
    before_deg: int
    after_deg: int
    distance_m: float
    duration_s: float
    lat: float
    lon: float


class Course(NamedTuple):
    """Holds a leg's line and its links. The last three say where each link starts, and the end."""

    lat: Floats
    lon: Floats
    link: Ints
    point: Longs
    along_m: Floats
    along_s: Floats

    @classmethod
    def of(cls, leg: Leg) -> "Course":
        drives = leg.profile_source.drives
        link = np.concatenate([drive.path.link for drive in drives])
        size = max(len(link), 1) + 1
        point, along_m, along_s = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
        first, passed = 1, 0
        for drive in drives:
            own = slice(first, first + len(drive.link_m))
            point[own] = drive.track.last_point + passed
            along_m[own], along_s[own] = _lengths_m(drive), drive.link_s
            first, passed = own.stop, passed + len(drive.track.lat)
        along_m, along_s = along_m.cumsum(), along_s.cumsum()
        along_s *= leg.drive_s / (along_s[-1] or 1)
        point[-1], along_m[-1], along_s[-1] = passed - 1, leg.distance_m, leg.drive_s
        return cls(*leg_line(leg), link, point, along_m, along_s)


class Directions(NamedTuple):
    """Holds the steps of a leg. Each has the points of the line from its cut to the next."""

    steps: list[Step]
    lat: Floats
    lon: Floats
    cuts: Longs


def leg_line(leg: Leg) -> tuple[Floats, Floats]:
    """Return the latitudes and the longitudes of a leg's points."""
    tracks = [drive.track for drive in leg.profile_source.drives]
    return np.concatenate([each.lat for each in tracks]), np.concatenate(
        [each.lon for each in tracks]
    )


def _lengths_m(drive: Drive) -> Floats:
    """Return the length of each link, with the way from or to a station in the first or last."""
    if not (drive.access_m and len(drive.link_m)):
        return drive.link_m
    lengths_m, (lat, lon, *_) = drive.link_m.copy(), drive.track
    out_m = min(distance_m(lat[0], lon[0], lat[1], lon[1]), drive.access_m) * (drive.first_step > 1)
    lengths_m[0] += out_m
    lengths_m[-1] += drive.access_m - out_m
    return lengths_m


def leg_steps(network: Network, leg: Leg) -> Directions:
    """Return a leg's steps, from `depart` to `arrive`."""
    lat, lon, link, point, along_m, along_s = Course.of(leg)
    posts, names, read_sign = signposts_of(network), network.names, _sign_reader(network)
    is_named = len(names.link_sign) and len(link)

    def sign_at(position: int) -> Sign:
        return read_sign(names.link_sign.item(link.item(position))) if is_named else Sign()

    junctions = judge_junctions(network.graph, posts, link)
    manoeuvres = find_manoeuvres(junctions, along_m, sign_at)
    # A leg that starts or ends at a junction may have a link of no length there.
    end = len(point) - 1
    first = int(end > 1 and along_m[1] < 1)
    last = end - 1 - int(end > 1 and along_m[-1] - along_m[-2] < 1)
    start_deg, end_deg = _heading_deg(lat, lon), _heading_deg(lat[::-1], lon[::-1]) + 180
    manoeuvres = [
        Manoeuvre(DEPART, 0, first, 0.0, start_deg),
        *manoeuvres,
        Manoeuvre(ARRIVE, end, last, end_deg, 0.0),
    ]
    at = np.array([*(each.at for each in manoeuvres), end])
    road = (link if len(link) else np.zeros(1, np.int32))[[each.onto for each in manoeuvres]] >> 1
    cuts, spans = point[at], np.array([along_m[at], along_s[at]]).round(1)
    columns = (
        (network.graph.flags[road] & _FERRY > 0).tolist(),
        (posts.traits[road] & _LEFT_HAND > 0).tolist(),
        *(spans[:, 1:] - spans[:, :-1]).round(1).tolist(),
        *np.array([lat[cuts], lon[cuts]]).round(6).tolist(),
    )
    steps, name = [], ""
    for each, by_ferry, keeps_left, *figures in zip(manoeuvres, *columns, strict=False):
        sign = sign_at(each.onto)
        kind, modifier = each.named(bool(name) and name == sign.name, keeps_left)
        before_deg, after_deg = round(each.before_deg) % 360, round(each.after_deg) % 360
        fields = kind, modifier, each.exit, sign, by_ferry, keeps_left, before_deg, after_deg
        steps.append(Step._make((*fields, *figures)))
        name = sign.name
    return Directions(steps, lat, lon, cuts)


_sign_readers: WeakKeyDictionary[RuleBook, Callable[[int], Sign]] = WeakKeyDictionary()


def _sign_reader(network: Network) -> Callable[[int], Sign]:
    """Return what reads a map's signs by number, and remembers the commonest."""
    if (reader := _sign_readers.get(network.rule_book)) is None:
        names = network.names

        def read(number: int) -> Sign:
            return Sign._make([names.text(n) if n else "" for n in names.signs[number].tolist()])

        reader = _sign_readers[network.rule_book] = lru_cache(_MAX_REMEMBERED_SIGNS)(read)
    return reader


def _heading_deg(lat: Floats, lon: Floats) -> float:
    """Return the direction in which a line sets out, to its first point about a metre away."""
    for point in range(1, len(lat)):
        north, east = lat.item(point) - lat.item(0), lon.item(point) - lon.item(0)
        if abs(north) + abs(east) > 1e-5:
            return math.degrees(math.atan2(east * math.cos(math.radians(lat.item(0))), north))
    return 0.0
