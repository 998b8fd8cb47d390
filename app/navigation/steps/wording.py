"""Puts steps into plain English: to read, to show on a banner, and to say aloud."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from app.navigation.steps.steps import Step
from app.planning.route import Leg, Route, Stop
from app.roads.names import Sign

Units = Literal["metric", "imperial"]

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_TURNS = {
    "uturn": "Make a U-turn",
    "straight": "Go straight",
    **{side: f"Turn {side}" for side in ("left", "right")},
    **{f"slight {side}": f"Bear {side}" for side in ("left", "right")},
    **{f"sharp {side}": f"Turn sharp {side}" for side in ("left", "right")},
}
# A manoeuvre is announced this long ahead, and again when it is at hand.
_EARLY_S, _AT_HAND_S = 40.0, 7.0
_MIN_AT_HAND_M = 40.0
_METRES_PER_MILE, _METRES_PER_FOOT = 1_609.344, 0.3048


class Wording(NamedTuple):
    """Holds the words for one step. The banner and the voice tell of the manoeuvre that ends it."""

    instruction: str
    banner: str
    ahead: Step  # the step whose manoeuvre that is
    voice: list[tuple[float, str]]  # what to say, at how many metres before it


def legs_with_stops(route: Route) -> Iterator[tuple[Leg, Stop | None]]:
    """Pair each leg with the stop that it ends at, if any."""
    stops = iter(route.stops)
    return ((leg, next(stops) if leg.ends_at == "stop" else None) for leg in route.legs)


def word_steps(
    steps: Sequence[Step], leg: Leg, stop: Stop | None, units: Units = "metric"
) -> list[Wording]:
    """Return the words for each step of a leg, which may end at a stop."""
    goal = "your destination" if leg.ends_at == "destination" else "your via point"
    arrival = f"Arrive at {goal}"
    if stop:
        goal = stop.station.name or "the station"
        charge = f"charge to {stop.departure_soc_pct:.0f}%"
        arrival = f"Arrive at {goal} and {'swap the battery' if stop.kind == 'swap' else charge}"
    roads = [_road(step.sign) for step in steps]
    said = [*map(_instruction, steps[:-1], roads), arrival]
    shown = [
        step.sign.destination or road or text
        for step, road, text in zip(steps, roads, said, strict=True)
    ]
    shown[-1] = arrival
    worded = [
        Wording(said[at], shown[at + 1], steps[at + 1], _voice(steps, said, at, units))
        for at in range(len(steps) - 1)
    ]
    return [*worded, Wording(arrival, arrival, steps[-1], [])]


def _road(sign: Sign) -> str:
    if sign.name and sign.ref and sign.name != sign.ref:
        return f"{sign.name} ({sign.ref})"
    return sign.name or sign.ref


def destinations(sign: Sign) -> str:
    """Return where a road is signed to, as road numbers and then places."""
    if not (sign.destination or sign.destination_ref):
        return ""
    return ": ".join(filter(None, (sign.destination_ref, sign.destination))).replace(";", ",")


def _instruction(step: Step, road: str) -> str:
    kind, modifier = step.type, step.modifier or "straight"
    side, signed = modifier.rpartition(" ")[2], destinations(step.sign)
    onto = f" onto {road}" if road else ""
    towards = f" towards {signed}" if signed else onto
    on_side = f" on the {side}" if side in ("left", "right") else ""
    if kind == "depart" and not step.distance_m:
        return "Start here"
    if kind == "depart":
        return f"Head {_COMPASS[round(step.after_deg / 45) % 8]}" + (road and f" on {road}")
    if kind == "notification":
        return (
            "Take the ferry" + (road and f": {road}") if step.by_ferry else f"Leave the ferry{onto}"
        )
    if kind == "roundabout":
        if step.exit is None:
            return "Enter the roundabout"
        which = (
            f"the {_ORDINALS[step.exit - 1]} exit"
            if step.exit <= len(_ORDINALS)
            else f"exit {step.exit}"
        )
        return f"At the roundabout, take {which}{onto or towards}"
    if kind == "exit roundabout":
        return f"Leave the roundabout{onto or towards}"
    if kind == "off ramp":
        number = step.sign.exit_number
        return f"Take {f'exit {number}' if number else 'the exit'}{on_side}{towards}"
    if kind == "on ramp":
        return f"Take the ramp{on_side}{towards}"
    if kind == "fork":
        return f"Keep {side} at the fork{towards}"
    if kind == "merge":
        return f"Merge {side}{onto}"
    if kind == "new name":
        return f"Continue{onto}"
    if kind == "end of road":
        return f"At the end of the road, {_lower(_TURNS[modifier])}{onto or towards}"
    if kind == "continue" and modifier != "uturn":
        return f"{_TURNS[modifier]} to stay on {road}"
    return f"{_TURNS[modifier]}{onto or towards}"


def _voice(
    steps: Sequence[Step], said: list[str], at: int, units: Units
) -> list[tuple[float, str]]:
    """Return what to say during one step, the earliest first."""
    step, ahead = steps[at], said[at + 1]
    length_m = step.distance_m
    speed_m_s = step.distance_m / (step.duration_s or 1)
    at_hand_m = max(_AT_HAND_S * speed_m_s // 1, _MIN_AT_HAND_M)
    early_m = _EARLY_S * speed_m_s // 100 * 100
    now, following = ahead, steps[at + 1]
    if at + 2 < len(steps) and following.duration_s < _AT_HAND_S and following.exit is None:
        now = f"{ahead}, then {_lower(said[at + 2])}"
    if length_m < 2 * at_hand_m:
        return [
            (length_m, f"{said[0]}, then {_lower(ahead)}")
            if at == 0
            else (min(length_m, at_hand_m), now)
        ]
    if early_m > 2 * at_hand_m and length_m > 2 * early_m:
        start = f"{said[0] if at == 0 else 'Continue'} for {spoken_distance(length_m, units)}"
        early = f"In {spoken_distance(early_m, units)}, {_lower(ahead)}"
        return [(length_m, start), (early_m, early), (at_hand_m, now)]
    start = f"In {spoken_distance(length_m, units)}, {_lower(ahead)}"
    return [(length_m, f"{said[0]}. {start}" if at == 0 else start), (at_hand_m, now)]


def spoken_distance(metres: float, units: Units) -> str:
    """Round a distance as a person would."""
    if units == "imperial":
        small, large, names = metres / _METRES_PER_FOOT, metres / _METRES_PER_MILE, ("feet", "mile")
    else:
        small, large, names = metres, metres / 1_000, ("metres", "kilometre")
    if small < 950:
        return f"{max(round(small / 50), 1) * 50} {names[0]}"
    amount = round(10 * large) / 10 if large < 10 else round(large)
    return f"{amount:g} {names[1]}{'s' * (amount != 1)}"


def _lower(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]
