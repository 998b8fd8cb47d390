"""Cuts a leg into steps: each is a manoeuvre, and the drive from there to the next."""

from functools import cache
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.navigation.steps.junctions import judge_junctions, signposts_of
from app.navigation.steps.manoeuvres import find_manoeuvres
from app.planning.legs.evaluator import Drive
from app.planning.route import Leg
from app.roads.geo import bearing_deg, distance_m
from app.roads.names import Sign
from app.roads.network import Network
from app.roads.road_map import RoadFlag, RoadTrait

_FERRY, _LEFT_HAND = int(RoadFlag.FERRY), int(RoadTrait.LEFT_HAND)


class Step(NamedTuple):
    """One step of a leg. It has the points of the leg's line from `first` to `last`, inclusive."""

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
    first: int
    last: int

    @property
    def points(self) -> slice | list[int]:
        """Return the index of its points. An arrival has its one point twice, to make a line."""
        return slice(self.first, self.last + 1) if self.last > self.first else [self.first] * 2


class Course(NamedTuple):
    """Holds a leg's line and its links. Three arrays say where each link starts, and the leg ends."""

    lat: Floats
    lon: Floats
    link: Ints
    point: list[int]
    along_m: list[float]
    along_s: list[float]

    @classmethod
    def of(cls, leg: Leg) -> "Course":
        drives = leg.profile_source.drives
        lat, lon = leg_line(leg)
        point, passed = [0], 0
        for drive in drives:
            point += (drive.track.last_point + passed).tolist()
            passed += len(drive.track.lat)
        along_m = np.concatenate([[0.0], *map(_lengths_m, drives)]).cumsum()
        along_s = np.concatenate([[0.0], *(drive.link_s for drive in drives)]).cumsum()
        along_s *= leg.drive_s / (along_s[-1] or 1)
        link = np.concatenate([drive.path.link for drive in drives])
        if not len(link):
            return cls(lat, lon, link, [0, passed - 1], [0.0, leg.distance_m], [0.0, leg.drive_s])
        point[-1], along_m[-1] = passed - 1, leg.distance_m
        return cls(lat, lon, link, point, along_m.tolist(), along_s.tolist())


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


def leg_steps(network: Network, leg: Leg) -> tuple[Course, list[Step]]:
    """Return a leg's course and its steps, from `depart` to `arrive`."""
    course, posts = Course.of(leg), signposts_of(network)
    lat, lon, link, point, along_m, along_s = course
    links = link.tolist()

    @cache
    def sign_at(position: int) -> Sign:
        return network.names.sign(links[position]) if links else Sign()

    def road_at(position: int) -> tuple[Sign, bool, bool]:
        road = links[position] >> 1 if links else 0
        by_ferry = bool(links and network.graph.flags.item(road) & _FERRY)
        return sign_at(position), by_ferry, bool(posts.traits.item(road) & _LEFT_HAND)

    manoeuvres = find_manoeuvres(judge_junctions(network.graph, posts, link), along_m, sign_at)
    cuts = [0, *(each.at for each in manoeuvres), len(point) - 1]
    spans = [
        (along_m[end] - along_m[at], along_s[end] - along_s[at], point[at], point[end])
        for at, end in zip(cuts, cuts[1:], strict=False)
    ]
    # A leg that starts or ends at a junction may have a link of no length there.
    first = int(len(links) > 1 and along_m[1] < 1)
    last = len(links) - 1 - (len(links) > 1 and along_m[-1] - along_m[-2] < 1)
    start_deg, end_deg = _heading_deg(lat, lon), (_heading_deg(lat[::-1], lon[::-1]) + 180) % 360
    steps = [Step("depart", None, None, *road_at(first), 0, start_deg, *spans[0])]
    for each, span in zip(manoeuvres, spans[1:], strict=True):
        road, was = road_at(each.onto), steps[-1].sign
        stays = bool(was.name) and was.name == road[0].name
        named = each.named(stays_on_street=stays, keeps_left=road[2])
        bearings = round(each.before_deg) % 360, round(each.after_deg) % 360
        steps.append(Step(*named, each.exit, *road, *bearings, *span))
    end = 0.0, 0.0, point[-1], point[-1]
    steps.append(Step("arrive", None, None, *road_at(last), end_deg, 0, *end))
    return course, steps


def _heading_deg(lat: Floats, lon: Floats) -> int:
    """Return the direction in which a line sets out, to its first point about a metre away."""
    here = lat.item(0), lon.item(0)
    for point in range(1, len(lat)):
        there = lat.item(point), lon.item(point)
        if abs(there[0] - here[0]) + abs(there[1] - here[1]) > 1e-5:
            return round(float(bearing_deg(*here, *there))) % 360
    return 0
