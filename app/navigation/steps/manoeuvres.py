"""Turns the junctions of a path into manoeuvres, in the types and modifiers of OSRM.

A map draws some junctions as several, such as the crossing of a dual carriageway. A driver sees
one, so turns that follow each other within a few metres become one manoeuvre.
"""

from collections.abc import Callable
from dataclasses import dataclass

from app.arrays import Floats
from app.navigation.steps import junctions as kinds
from app.navigation.steps.junctions import Junctions, turn_deg
from app.roads.names import Sign

DEPART, ARRIVE = -1, -2  # besides the kinds of junction

_SAME_JUNCTION_M = 25.0
_BRIEF_NAME_M = 100.0  # a name that lasts no longer is not announced
_AT_END_M = 0.5
_TYPES = {
    DEPART: "depart",
    ARRIVE: "arrive",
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
    side: float = 0.0
    exit: int | None = None
    at_m: float = 0.0  # how far along the path those two links start
    onto_m: float = 0.0

    @property
    def angle_deg(self) -> float:
        return turn_deg(self.before_deg, self.after_deg)

    def named(self, stays_on_street: bool, keeps_left: bool) -> tuple[str, str | None]:
        """Return its type and its modifier."""
        if (kind := self.kind) in (DEPART, ARRIVE):
            return _TYPES[kind], None
        modifier = _modifier(self.angle_deg)
        if kind == kinds.U_TURN:
            modifier = "uturn"
        elif kind == kinds.MERGE:
            modifier = "slight right" if keeps_left else "slight left"
        elif self.side and abs(self.angle_deg) < _SIDE_BELOW_DEG.get(kind, 0):
            modifier = "slight right" if self.side > 0 else "slight left"
        return "continue" if kind == kinds.TURN and stays_on_street else _TYPES[kind], modifier


def find_manoeuvres(
    junctions: Junctions, along_m: Floats, sign_at: Callable[[int], Sign]
) -> list[Manoeuvre]:
    """List the manoeuvres between a path's ends, given where each link starts and the path ends."""
    at, end_m = junctions.kind.nonzero()[0], along_m.item(-1)
    found: list[Manoeuvre] = []
    ring, exits = None, 0
    columns = [column[at].tolist() for column in (along_m, *junctions)]
    for position, at_m, kind, before, after, side in zip(at.tolist(), *columns, strict=True):
        if not _AT_END_M < at_m < end_m - _AT_END_M:
            continue
        if kind == kinds.PASS_EXIT:
            exits += 1
            continue
        new = Manoeuvre(kind, position, position, before, after, side, None, at_m, at_m)
        if kind in (kinds.ENTER_RING, kinds.ENTER_AT_EXIT):
            ring, exits = new, int(kind == kinds.ENTER_AT_EXIT)
        elif kind == kinds.LEAVE_RING and ring:
            ring.exit = new.exit = exits + 1
            ring.onto, ring = position, None
        if found and at_m - found[-1].onto_m < _SAME_JUNCTION_M and _absorbs(found[-1], new):
            found[-1].onto, found[-1].onto_m = position, at_m
        else:
            found.append(new)
    return _without_needless_names(found, sign_at)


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
    else:
        return not second.side  # a fork stays a manoeuvre of its own
    first.after_deg = second.after_deg
    return True


def _without_needless_names(
    found: list[Manoeuvre], sign_at: Callable[[int], Sign]
) -> list[Manoeuvre]:
    """Drop each change of name that is brief, or that tells the driver nothing new."""
    kept, known = [], 0
    for number, each in enumerate(found, 1):
        if each.kind == kinds.NEW_NAME:
            if number < len(found) and found[number].at_m - each.at_m < _BRIEF_NAME_M:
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
