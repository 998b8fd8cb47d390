"""Finds towns, streets and stations by name, whatever the case and the accents.

A place matches if each word of the query starts a word of its name, or of its town's.
"""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Bools, Floats, Longs
from app.roads.geo import Point, cartesian_m, great_circle_m
from app.roads.graph import MICRODEGREES
from app.roads.names import Town, TownKind
from app.roads.network import Network
from app.roads.road_map import RoadFlag
from app.stations.station import Station

PlaceKind = Literal["town", "station", "street"]

MAX_WORDS = 12
# A place belongs to the nearest town, with distances counted in these radii of each kind of town.
_TOWN_RADIUS_M = {TownKind.CITY: 6_000, TownKind.TOWN: 3_000, TownKind.VILLAGE: 1_200}
_MAX_RADII = 4
_CELLS_PER_DEGREE = 10  # away from towns, streets of one name in one cell are the same street
_STATION_RANK, _STREET_RANK = len(TownKind), len(TownKind) + 1
# Letters that Unicode does not split into a plain letter and an accent, and marks that join words
_PLAIN = str.maketrans(
    dict(zip("øłđðħ\u0131", "olddhi", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th", "'": "", "’": ""}
)
_ACCENTS = re.compile("[\u0300-\u036f]")
_WORD = re.compile(r"\d+|[^\W\d_]+")


class Place(NamedTuple):
    """A place that was found. Those with a lower `order` match better."""

    order: tuple[float, ...]
    kind: PlaceKind
    name: str
    town: str | None
    point: Point
    station_id: str | None


def words_of(text: str) -> list[str]:
    """Split a name into words and numbers, without case or accents."""
    return _WORD.findall(
        _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN)
    )


class _Words:
    """An inverted index, from words to the texts that have them."""

    def __init__(self, texts: Sequence[str]) -> None:
        by_text = [set(words_of(text)) for text in texts]
        pairs = sorted((word, number) for number, words in enumerate(by_text) for word in words)
        self.texts, self.counts = texts, np.array([len(words) for words in by_text], np.int64)
        self._words = [word for word, _ in pairs]
        self._text = np.array([number for _, number in pairs], np.int64)

    def having(self, word: str, *, whole: bool = False) -> Bools:
        """Mark the texts that have a word, or one that starts with it."""
        last = bisect_right(self._words, word if whole else word + "\U0010ffff")
        found = np.zeros(len(self.texts), np.bool_)
        found[self._text[bisect_left(self._words, word) : last]] = True
        return found


class Towns:
    """Says which town each point belongs to. The number after the last town stands for none."""

    def __init__(self, towns: Sequence[Town]) -> None:
        self.towns, self.words = towns, _Words([*(town.name for town in towns), ""])
        self.points = np.array([(town.lat, town.lon) for town in towns]).reshape(-1, 2)
        self.kind = np.array([town.kind for town in towns], np.int64)

    def around(self, points: Floats) -> Longs:
        found, radii = np.full(len(points), len(self.towns)), np.full(len(points), _MAX_RADII * 1.0)
        for kind, radius_m in _TOWN_RADIUS_M.items():
            if len(rows := np.flatnonzero(self.kind == kind)) and len(points):
                tree = KDTree(cartesian_m(*self.points[rows].T))
                away_m, nearest = map(np.asarray, tree.query(cartesian_m(*points.T)))
                nearer = away_m / radius_m < radii
                found[nearer], radii[nearer] = rows[nearest[nearer]], away_m[nearer] / radius_m
        return found


class Gazetteer(NamedTuple):
    """Holds the places of one kind, ready to be searched."""

    kind: PlaceKind
    names: _Words
    towns: Towns
    # By place
    name: Longs
    town: Longs
    points: Floats
    rank: Longs
    station_ids: Sequence[str] = ()

    @classmethod
    def of_towns(cls, towns: Towns) -> "Gazetteer":
        """List the towns. A suburb or a hamlet is placed in the town that it belongs to."""
        is_part = towns.kind >= TownKind.SUBURB
        town = np.where(is_part, towns.around(towns.points), len(is_part))
        name = np.arange(len(is_part))
        return cls("town", towns.words, towns, name, town, towns.points, towns.kind)

    @classmethod
    def of_stations(cls, stations: Iterable[Station], towns: Towns) -> "Gazetteer":
        rows = [(each.id, each.name or each.id, each.lat, each.lon) for each in stations]
        ids, names = [row[0] for row in rows], _Words([row[1] for row in rows])
        points = np.array([row[2:] for row in rows]).reshape(-1, 2)
        name, rank = np.arange(len(ids)), np.full(len(ids), _STATION_RANK)
        return cls("station", names, towns, name, towns.around(points), points, rank, ids)

    @classmethod
    def of_streets(cls, network: Network, towns: Towns) -> "Gazetteer":
        """List each name and road number once for each town, at the middle of its longest road."""
        graph, names = network.rule_book.graph, network.names
        by_road = names.signs[names.link_sign[::2], :2]
        road, column = np.nonzero(by_road)
        on_land = graph.flags[road] & RoadFlag.FERRY == 0
        road, text = road[on_land], by_road[road, column][on_land]
        piece = (graph.first_point[road] + graph.first_point[road + 1]) // 2 - 1
        ends = [
            np.column_stack([graph.point_lat[at], graph.point_lon[at]]) for at in (piece, piece + 1)
        ]
        points = (ends[0] + ends[1]) / (2 * MICRODEGREES)
        town = towns.around(points)
        cell = np.floor(points * _CELLS_PER_DEGREE) @ [10_000, 1] * (town == len(towns.towns))
        best = np.lexsort((-graph.length_m[road], graph.component[road] == 0, cell, town, text))
        keys = np.column_stack([text, town, cell])[best]
        best = best[np.diff(keys, axis=0, prepend=-1).any(axis=1)]
        texts, name = np.unique(text[best], return_inverse=True)
        words = _Words([names.text(number) for number in texts.tolist()])
        rank = np.full(len(best), _STREET_RANK)
        return cls("street", words, towns, name, town[best], points[best], rank)

    def search(self, query: str, near: Point | None, limit: int) -> list[Place]:
        """Return the best matches: whole names first, then by kind, nearness and shortness."""
        words = list(dict.fromkeys(words_of(query)))[:MAX_WORDS]
        fits = np.ones(len(self.name), np.bool_)
        started, whole = np.zeros((2, len(self.name)), np.int64)
        for word in words:
            in_name = self.names.having(word)[self.name]
            fits &= in_name | self.towns.words.having(word)[self.town]
            started += in_name
            whole += self.names.having(word, whole=True)[self.name]
        rows = np.flatnonzero(fits & (started > 0))
        unsaid = self.names.counts[self.name[rows]] - whole[rows]
        lat, lon = self.points[rows].T
        away_m = great_circle_m(lat, lon, *near) if near else np.zeros(len(rows))
        order = np.array(
            [unsaid > 0, -started[rows], self.rank[rows], away_m, -whole[rows], unsaid]
        )
        best = np.lexsort(order[::-1])[:limit].tolist()
        return [self._place(rows.item(at), tuple(order[:, at].tolist())) for at in best]

    def _place(self, row: int, order: tuple[float, ...]) -> Place:
        name, town = self.names.texts[self.name[row]], self.towns.words.texts[self.town[row]]
        point = Point(*self.points[row].round(6).tolist())
        station_id = self.station_ids[row] if self.station_ids else None
        return Place(order, self.kind, name, town or None, point, station_id)
