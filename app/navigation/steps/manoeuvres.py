"""Turns the junctions of a path into manoeuvres, in the types and modifiers of OSRM.

A map draws some junctions as several, such as the crossing of a dual carriageway. A driver sees
one, so turns that follow each other within a few metres become one manoeuvre.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.navigation.steps import junctions as kinds
from app.navigation.steps.junctions import Junctions, turn_deg
from app.roads.names import Sign

_SAME_JUNCTION_M = 25.0
_BRIEF_NAME_M = 100.0  # a name that lasts no longer is not announced
_AT_END_M = 0.5
_TYPES = {
    kinds.NEW_NAME: "new name",
    kinds.TURN: "turn",
    kinds.END_OF_ROAD: "end of road",
    kinds.FORK: "fork",
    kinds.MERGE: "merge",
    kinds.ON_RAMP: "on ramp",
    kinds.OFF_RAMP: "off ramp",
    kinds.U_TURN: "continue",
    kinds.FERRY: "notification",
    kinds.ENTER_RING: "roundabout",
    kinds.ENTER_AT_EXIT: "roundabout",
    kinds.LEAVE_RING: "exit roundabout",
}
# Below these angles, which of two close exits to take says more than which way the road bends.
_SIDE_BELOW_DEG = {kinds.FORK: 60, kinds.OFF_RAMP: 60, kinds.ON_RAMP: 20}
_TURNS = (kinds.TURN, kinds.END_OF_ROAD, kinds.FORK, kinds.ON_RAMP)


@dataclass(slots=True)
class Manoeuvre:
    """A manoeuvre starts where a path enters its link number `at`, and leads to link `onto`."""

    kind: int
    at: int
    onto: int
    before_deg: float
    after_deg: float
    side: float
    exit: int | None = None

    @property
    def angle_deg(self) -> float:
        return turn_deg(self.before_deg, self.after_deg)

    def named(self, *, stays_on_street: bool, keeps_left: bool) -> tuple[str, str]:
        """Return its type and its modifier."""
        kind, modifier = self.kind, _modifier(self.angle_deg)
        if kind == kinds.U_TURN:
            modifier = "uturn"
        elif kind == kinds.MERGE:
            modifier = "slight right" if keeps_left else "slight left"
        elif self.side and abs(self.angle_deg) < _SIDE_BELOW_DEG.get(kind, 0):
            modifier = "slight right" if self.side > 0 else "slight left"
        return "continue" if kind == kinds.TURN and stays_on_street else _TYPES[kind], modifier


def find_manoeuvres(
    junctions: Junctions, along_m: list[float], sign_at: Callable[[int], Sign]
) -> list[Manoeuvre]:
    """List the manoeuvres between a path's ends. `along_m` is where each link starts, and the end."""
    at = np.flatnonzero(junctions.kind)
    found: list[Manoeuvre] = []
    ring, exits = None, 0
    columns = (column[at].tolist() for column in junctions)
    for position, kind, before_deg, after_deg, side in zip(at.tolist(), *columns, strict=True):
        if not _AT_END_M < along_m[position] < along_m[-1] - _AT_END_M:
            continue
        if kind == kinds.PASS_EXIT:
            exits += 1
            continue
        new = Manoeuvre(kind, position, position, before_deg, after_deg, side)
        if kind in (kinds.ENTER_RING, kinds.ENTER_AT_EXIT):
            ring, exits = new, int(kind == kinds.ENTER_AT_EXIT)
        elif kind == kinds.LEAVE_RING and ring:
            ring.exit = new.exit = exits + 1
            ring.onto, ring = position, None
        is_near = found and along_m[position] - along_m[found[-1].onto] < _SAME_JUNCTION_M
        if not (is_near and _absorbs(found[-1], new)):
            found.append(new)
    return _without_needless_names(found, along_m, sign_at)


def _absorbs(first: Manoeuvre, second: Manoeuvre) -> bool:
    """Make `first` stand for both manoeuvres and return true, if a driver sees them as one."""
    if first.kind not in _TURNS or second.kind not in (*_TURNS, kinds.NEW_NAME):
        return False
    one, other = first.angle_deg, second.angle_deg
    if one * other < 0 and min(abs(one), abs(other)) > 35:
        return False  # a staggered crossing
    if abs(one + other) > 150 and min(abs(one), abs(other)) > 45:
        first.kind = kinds.U_TURN
    elif second.kind != kinds.NEW_NAME and abs(other) > 35:
        first.kind = kinds.ON_RAMP if kinds.ON_RAMP in (first.kind, second.kind) else kinds.TURN
    elif second.kind != kinds.NEW_NAME and second.side:
        return False  # a fork of its own
    else:
        first.onto = second.onto
        return True
    first.onto, first.after_deg = second.onto, second.after_deg
    return True


def _without_needless_names(
    found: list[Manoeuvre], along_m: list[float], sign_at: Callable[[int], Sign]
) -> list[Manoeuvre]:
    """Drop each change of name that is brief, or that tells the driver nothing new."""
    kept, known = [], 0
    for number, each in enumerate(found, 1):
        if each.kind == kinds.NEW_NAME:
            until_m = along_m[found[number].at if number < len(found) else -1]
            if until_m - along_m[each.at] < _BRIEF_NAME_M and number < len(found):
                continue
            old, new = sign_at(known), sign_at(each.onto)
            is_same_ref = new.ref in ("", old.ref)
            if new.name == old.name if new.name and (old.name or not new.ref) else is_same_ref:
                continue
        kept.append(each)
        known = each.onto
    return kept


def _modifier(angle_deg: float) -> str:
    size, side = abs(angle_deg), "right" if angle_deg > 0 else "left"
    if size < 20:
        return "straight"
    return f"slight {side}" if size < 45 else side if size < 125 else f"sharp {side}"
