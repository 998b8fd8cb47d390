"""Judges what each junction on a path asks of the driver.

A driver needs no word where the way on is obvious: where every other exit is much less straight,
or a much smaller road. Angles are in degrees, and positive to the right.
"""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from app.arrays import Bytes, Floats, Ints
from app.kernels import inner, kernel
from app.roads.graph import CLOSED, Graph, bar_of
from app.roads.network import Network
from app.roads.road_map import RoadClass, RoadFlag, RoadTrait
from app.roads.rule_book import RuleBook

(
    NOTHING,
    NEW_NAME,
    TURN,
    END_OF_ROAD,
    FORK,
    MERGE,
    ON_RAMP,
    OFF_RAMP,
    U_TURN,
    FERRY,  # boarding or leaving
    ENTER_RING,
    ENTER_AT_EXIT,  # of the roundabout, which is then the first
    PASS_EXIT,
    LEAVE_RING,
) = range(14)

_RAMP, _RING = int(RoadTrait.RAMP), int(RoadTrait.ROUNDABOUT)
_FERRY, _RESTRICTED = int(RoadFlag.FERRY), int(RoadFlag.RESTRICTED)
_MOTORWAY, _TRUNK, _SERVICE = int(RoadClass.MOTORWAY), int(RoadClass.TRUNK), int(RoadClass.SERVICE)
_MINOR = int(RoadClass.MINOR)
_LOOK_AHEAD_M = 15.0  # a road's direction is taken to its point this far from the junction
_AHEAD_DEG = 40.0
_BACK_DEG = 155.0


class Signposts(NamedTuple):
    """Holds what directions need to know of a map besides its graph."""

    first_arm: Ints  # by junction
    arm: Ints  # the links that leave each junction, whether or not they are open
    traits: Bytes  # by road
    signs: Ints
    link_sign: Ints


class Junctions(NamedTuple):
    """Describes the junction before each link of a path. The first link has only `after_deg`."""

    kind: Bytes
    before_deg: Floats  # bearings
    after_deg: Floats
    side: Floats  # 1 if another exit lies close by on the left, -1 if on the right


_signposts: WeakKeyDictionary[RuleBook, Signposts] = WeakKeyDictionary()


def signposts_of(network: Network) -> Signposts:
    """Return a map's signposts, which are made when directions on it are first asked for."""
    rule_book, names = network.rule_book, network.names
    if (found := _signposts.get(rule_book)) is None:
        graph, traits = rule_book.graph, rule_book.signage.traits
        tail = np.column_stack([graph.start, graph.end]).ravel()
        found = _signposts[rule_book] = Signposts(
            np.append(0, np.bincount(tail).cumsum()).astype(np.int32),
            np.argsort(tail, kind="stable").astype(np.int32),
            traits if len(traits) else np.zeros(len(graph.start), np.uint8),
            names.signs,
            names.link_sign,
        )
    return found


@kernel
def judge_junctions(graph: Graph, posts: Signposts, links: Ints) -> Junctions:
    """Describe each junction on a path, and last the direction in which the path ends."""
    count = len(links) + 1
    found = Junctions(np.zeros(count, np.uint8), np.zeros(count), np.zeros(count), np.zeros(count))
    for at in range(len(links)):
        found.after_deg[at] = _leaving_deg(graph, links[at])
        found.before_deg[at + 1] = (_leaving_deg(graph, links[at] ^ 1) + 180) % 360
        if at and links[at] != links[at - 1]:
            kind, side = _judge(
                graph, posts, links[at - 1], links[at], found.before_deg[at], found.after_deg[at]
            )
            found.kind[at], found.side[at] = kind, side
    return found


@inner
def _leaving_deg(graph: Graph, link: int) -> float:
    road, back = link >> 1, link & 1
    first, last = graph.first_point[road], graph.first_point[road + 1] - 1
    here, end, step = (last, first, -1) if back else (first, last, 1)
    wanted, there = _LOOK_AHEAD_M / max(graph.length_m[road], 1.0), here + step
    while there != end and abs(graph.point_share[there] - back) < wanted:
        there += step
    near, far = abs(graph.point_share[there - step] - back), abs(graph.point_share[there] - back)
    beyond = max(far - wanted, 0.0) / max(far - near, 1e-9)
    lat, lon = graph.point_lat, graph.point_lon
    north = lat[there] - lat[here] - beyond * (lat[there] - lat[there - step])
    east = lon[there] - lon[here] - beyond * (lon[there] - lon[there - step])
    return math.degrees(math.atan2(east * math.cos(math.radians(lat[here] / 1e6)), north)) % 360


@inner
def turn_deg(before_deg: float, after_deg: float) -> float:
    """Return the change from one bearing to another, from -180 to 180."""
    return (after_deg - before_deg + 180) % 360 - 180


@inner
def _text(posts: Signposts, link: int, field: int) -> int:
    return int(posts.signs[posts.link_sign[link], field]) if len(posts.link_sign) else 0


@inner
def _is_same_street(posts: Signposts, one: int, other: int) -> bool:
    """Return whether two links share a name or, if either has none, a number."""
    name, other_name, ref = _text(posts, one, 0), _text(posts, other, 0), _text(posts, one, 1)
    if name and other_name:
        return name == other_name
    return ref != 0 and ref == _text(posts, other, 1)


@inner
def _is_ring(graph: Graph, posts: Signposts, link: int) -> bool:
    """Return whether a link is on a roundabout. A circle with two-way traffic has no exit count."""
    return bool(posts.traits[link >> 1] & _RING != 0 and graph.speed_m_s[link ^ 1] == 0)


@inner
def _rank(graph: Graph, posts: Signposts, link: int) -> int:
    """Return how small a road is. A ramp ranks below its road, and a driveway far below all."""
    road = link >> 1
    road_class = int(graph.road_class[road])
    if road_class >= _SERVICE or graph.flags[road] & _RESTRICTED:
        return _SERVICE + 2
    return min(road_class or _MINOR, _MINOR) + 2 * int(posts.traits[road] & _RAMP)


@inner
def _is_highway(graph: Graph, posts: Signposts, link: int) -> bool:
    road = link >> 1
    return _MOTORWAY <= graph.road_class[road] <= _TRUNK and not posts.traits[road] & _RAMP


@inner
def _is_highway_ramp(graph: Graph, posts: Signposts, link: int) -> bool:
    road = link >> 1
    return bool(_MOTORWAY <= graph.road_class[road] <= _TRUNK and posts.traits[road] & _RAMP != 0)


@inner
def _may_turn(graph: Graph, link: int, onward: int) -> bool:
    if bar_of(graph, onward) == CLOSED:
        return False
    if not len(graph.first_turn):
        return True
    arc = graph.first_arc[link]
    for turn in range(graph.first_turn[arc], graph.first_turn[arc + 1]):
        if graph.first_arc[onward] <= graph.turn_arc[turn] < graph.first_arc[onward + 1]:
            return bool(graph.turn_cost_s[turn] < math.inf)
    return False


@inner
def _outshines(
    graph: Graph, posts: Signposts, link: int, onward: int, other: int, own: float, its: float
) -> bool:
    """Return whether a driver would take `onward`, which bends by `own`, and never `other`."""
    rank, other_rank = _rank(graph, posts, onward), _rank(graph, posts, other)
    came_rank = _rank(graph, posts, link)
    stays, other_stays = _is_same_street(posts, link, onward), _is_same_street(posts, link, other)
    on_ramp = (posts.traits[link >> 1] | posts.traits[onward >> 1]) & _RAMP
    if other_rank > _SERVICE and max(rank, came_rank) <= _SERVICE:
        return own < 100 or its > 100
    if posts.traits[other >> 1] & _RAMP and not on_ramp and own < _AHEAD_DEG:
        return True
    if own > 20 and its < own - 5:
        return False  # the other exit is the one straight ahead
    if other_rank > max(rank, came_rank) and stays and not other_stays:
        return own < 30 or own < its - 50
    if other_rank > max(rank, came_rank) + 1 and own < 20:
        return True
    if other_rank < rank and other_rank <= came_rank and other_stays and not stays:
        return own < 20 and its > 70
    if stays and not other_stays and own < 20 and rank <= other_rank:
        return its > own + 25
    return own < _AHEAD_DEG and its > max(own + 30, 50.0)


@inner
def _judge(
    graph: Graph, posts: Signposts, link: int, onward: int, before_deg: float, after_deg: float
) -> tuple[int, float]:
    """Return the kind of manoeuvre from one link into the next, and its side."""
    if onward == link ^ 1:
        return U_TURN, 0.0
    if (graph.flags[link >> 1] ^ graph.flags[onward >> 1]) & _FERRY:
        return FERRY, 0.0
    was_ring, is_ring = _is_ring(graph, posts, link), _is_ring(graph, posts, onward)
    if was_ring and not is_ring:
        return LEAVE_RING, 0.0
    junction = graph.start[link >> 1] if link & 1 else graph.end[link >> 1]
    angle, rival, rival_angle = turn_deg(before_deg, after_deg), -1, 0.0
    has_exit = has_way_ahead = has_opposite = joins_highway = changes_street = False
    for slot in range(posts.first_arm[junction], posts.first_arm[junction + 1]):
        other = posts.arm[slot]
        if other == onward or other == link ^ 1:
            continue
        its = turn_deg(before_deg, _leaving_deg(graph, other))
        has_way_ahead |= abs(its) < 55
        changes_street |= _is_same_street(posts, other, onward) or _is_same_street(
            posts, other, link
        )
        has_opposite |= its * angle < 0 and abs(its) < 130
        if bar_of(graph, other ^ 1) < CLOSED:
            joins_highway |= _is_highway(graph, posts, other)
        if not _may_turn(graph, link, other):
            continue
        # Drivers do not count a driveway as an exit of a roundabout.
        is_driveway = is_ring and graph.road_class[other >> 1] == _SERVICE
        has_exit |= not (is_driveway or _is_ring(graph, posts, other))
        is_rival = abs(its) < _BACK_DEG or abs(angle) > 100
        is_rival = is_rival and not _outshines(
            graph, posts, link, onward, other, abs(angle), abs(its)
        )
        if is_rival and (rival < 0 or abs(its - angle) < abs(rival_angle - angle)):
            rival, rival_angle = other, its
    if is_ring and not was_ring:
        return (ENTER_AT_EXIT if has_exit else ENTER_RING), 0.0
    if is_ring:
        return (PASS_EXIT if has_exit else NOTHING), 0.0
    is_close = rival >= 0 and abs(angle - rival_angle) < 2 * _AHEAD_DEG
    side = math.copysign(1.0, angle - rival_angle) if is_close else 0.0
    stays = _is_same_street(posts, link, onward)
    from_ramp = posts.traits[link >> 1] & _RAMP != 0
    if from_ramp and joins_highway and _is_highway(graph, posts, onward) and abs(angle) < 60:
        return MERGE, 0.0
    if _is_highway_ramp(graph, posts, onward) and not _is_highway_ramp(graph, posts, link):
        if not _is_highway(graph, posts, link):
            return ON_RAMP, side
        if has_exit and (rival < 0 or _is_highway(graph, posts, rival)):
            return OFF_RAMP, side or math.copysign(1.0, angle)
    is_corner = abs(angle) > 55 and has_opposite and not has_way_ahead
    if rival >= 0:
        ranks_apart = abs(_rank(graph, posts, onward) - _rank(graph, posts, rival))
        is_alike = (is_close and ranks_apart <= 1) or abs(angle - rival_angle) < 25
        if is_alike and max(abs(angle), abs(rival_angle)) < _AHEAD_DEG + 10:
            return FORK, side
        return (END_OF_ROAD if is_corner and not stays else TURN), side
    arms = posts.first_arm[junction + 1] - posts.first_arm[junction]
    changes_street &= not (from_ramp and _MOTORWAY <= graph.road_class[onward >> 1] <= _TRUNK)
    if arms > 2 and not stays and (changes_street or abs(angle) > 35):
        return (END_OF_ROAD if is_corner else TURN), 0.0
    is_renamed = _text(posts, link, 0) != _text(posts, onward, 0)
    return (
        NEW_NAME if is_renamed or _text(posts, link, 1) != _text(posts, onward, 1) else NOTHING
    ), 0.0
