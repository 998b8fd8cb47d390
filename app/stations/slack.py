"""Computes the slack of a hold: how much longer than the expected stop a unit is held.

With `z` the score of the confidence asked, and `n` the number of units in the pool,

    lateness = z * arrival_sd / n        overrun = z * charge_sd / n

A hold lasts `lateness + overrun` longer than the stop, and covers an arrival up to `lateness` after
its start. A lone unit carries all of the doubt. In a larger pool a late vehicle takes whichever
unit is free, so the holds that run side by side carry it together.

The error of a drive grows in proportion to its length for `_SPELL_S`, which is about as long as
one spell of traffic or weather lasts. Later spells are independent, so it then grows as a root.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

from app.kernels import lean_kernel

_SPELL_S = 3_600.0
_CHARGE_SD = 0.05  # of the time that a charge takes, from errors in energy and in power
_MAX_LATENESS_S = 1_800.0


class SlackRates(NamedTuple):
    """Holds the slack that a lone unit needs for each second of driving, and of charging."""

    driving: float = 0.0
    charging: float = 0.0

    @classmethod
    def of(cls, confidence: float, pace_sd: float, scale: float) -> "SlackRates":
        """`pace_sd` is the relative error of a driving time, and `scale` the operator's setting."""
        score = scale * NormalDist().inv_cdf(confidence)
        return cls(score * pace_sd, score * _CHARGE_SD)


NO_SLACK = SlackRates()


@lean_kernel
def slack_s(rates: SlackRates, ahead_s: float, charge_s: float, units: int) -> tuple[float, float]:
    """Return the lateness and the overrun that a hold allows for, at a stop `ahead_s` away."""
    ahead_s, units = max(ahead_s, 0.0), max(units, 1)
    late_s = min(rates.driving * math.sqrt(ahead_s * min(ahead_s, _SPELL_S)), _MAX_LATENESS_S)
    overrun_s = min(rates.charging * charge_s, _MAX_LATENESS_S)
    return float(math.floor(late_s / units)), float(math.floor(overrun_s / units))
