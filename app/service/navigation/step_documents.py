"""Defines and builds the documents of turn-by-turn steps."""

from collections.abc import Iterator
from typing import Literal

from typing_extensions import TypedDict

from app.navigation.lines import encode_pieces
from app.navigation.steps.steps import Step, leg_steps
from app.navigation.steps.wording import Wording, destinations, legs_with_stops, word_steps
from app.planning.route import Route


class BannerDocument(TypedDict):
    """What to show during a step: the manoeuvre that ends it."""

    text: str
    type: str
    modifier: str | None


class VoiceDocument(TypedDict):
    """What to say when the step has `remaining_m` left."""

    remaining_m: float
    text: str


class StepDocument(TypedDict):
    """A manoeuvre at `lat` and `lon`, and the drive from there to the next.

    `type` and `modifier` are OSRM's. The names are those of the road that it leads onto.
    """

    type: str
    modifier: str | None
    exit: int | None  # of a roundabout, counted from 1
    instruction: str
    name: str
    ref: str
    destinations: str
    exits: str  # the number on the sign of a motorway's exit
    mode: Literal["driving", "ferry"]
    driving_side: Literal["left", "right"]
    lat: float
    lon: float
    bearing_before_deg: int
    bearing_after_deg: int
    distance_m: float
    duration_s: float
    geometry: str
    banner: BannerDocument
    voice: list[VoiceDocument]


def step_documents(route: Route) -> Iterator[list[StepDocument]]:
    """Yield the steps of each leg."""
    for leg, stop in legs_with_stops(route):
        steps, lat, lon, cuts = leg_steps(route.network, leg)
        yield list(map(_step, steps, word_steps(steps, leg, stop), encode_pieces(lat, lon, cuts)))


def _step(step: Step, words: Wording, geometry: str) -> StepDocument:
    ahead = words.ahead
    return {
        "type": step.type,
        "modifier": step.modifier,
        "exit": step.exit,
        "instruction": words.instruction,
        "name": step.sign.name,
        "ref": step.sign.ref,
        "destinations": destinations(step.sign),
        "exits": step.sign.exit_number,
        "mode": "ferry" if step.by_ferry else "driving",
        "driving_side": "left" if step.keeps_left else "right",
        "lat": step.lat,
        "lon": step.lon,
        "bearing_before_deg": step.before_deg,
        "bearing_after_deg": step.after_deg,
        "distance_m": step.distance_m,
        "duration_s": step.duration_s,
        "geometry": geometry,
        "banner": {"text": words.banner, "type": ahead.type, "modifier": ahead.modifier},
        "voice": [{"remaining_m": metres, "text": text} for metres, text in words.voice],
    }
