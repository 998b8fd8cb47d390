"""Defines how the operator values a driver's time."""

from typing import NamedTuple

from app.settings import Settings


class Weights(NamedTuple):
    """Holds the weights of swapping and waiting, and the limits on what one driver may lose.

    A second of driving or charging weighs 1.
    """

    swap: float = 1.0
    wait: float = 1.0
    max_detour_s: float = 3_600.0  # the weighted time that prices may add to one trip
    max_exploration_s: float = 600.0  # and the expected time that exploring may add
    hold_slack: float = 1.0  # the scale of every hold's slack

    @classmethod
    def of(cls, settings: Settings) -> "Weights":
        return cls(
            settings.swap_weight,
            settings.wait_weight,
            settings.max_detour_s,
            settings.max_exploration_s,
            settings.hold_slack,
        )
