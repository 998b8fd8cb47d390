"""Defines the energy and time that the planner is told to expect on the road."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from app.arrays import Floats, Ints
from app.roads.cheapest import NO_DRAW, Draw
from app.roads.link_forecast import LinkForecast
from app.roads.uncertainty import EXACT_FIT, VehicleFit


class Alternative(NamedTuple):
    """Describes one path that a policy may pick, with its energy before any learned factor."""

    link: Ints
    loss_kwh: Floats  # by link
    height_kwh: float


class RoadForecast(NamedTuple):
    """Holds what was learned of the links and the vehicle model, and how to explore roads.

    The energy shown is always the expected. A path of least energy is picked by `draw`, or by
    `pick` from a fixed list of alternatives. With both, `pick` accepts or refuses each detour of
    the drawn path.
    """

    link_forecast: LinkForecast
    fit: VehicleFit = EXACT_FIT
    draw: Draw = NO_DRAW
    pick: Callable[[Sequence[Alternative]], int] | None = None
    pace_sd: float = 0.0  # how much one trip's driving time differs from the next, relatively
