"""Draws who drives on a day, and all that will befall each of them.

Everything is drawn beforehand, so that each way of booking meets the very same day.
"""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats

_PACE_SD, _ENERGY_SD = 0.06, 0.05
_PACE_SHAPE = 4.0  # of a gamma distribution, whose skewness is then 1
_LATE_SHARE, _MEAN_DELAY_S = 0.2, 480.0
_LEGS = 32  # a trip with more legs meets the same fortunes again


class Fortune(NamedTuple):
    """One vehicle's trip. `pace` and `energy` are factors on the map's, by stops made so far."""

    depart_s: float  # as booked, from the start of the day
    is_outward: bool
    soc_pct: float
    delay_s: float
    pace: Floats
    energy: Floats
    seed: int

    def on_leg(self, stops_made: int) -> tuple[float, float]:
        """Return the factors on the time and on the energy of one leg."""
        return self.pace.item(stops_made % _LEGS), self.energy.item(stops_made % _LEGS)


def draw_day(trips_per_h: float, hours: float, seed: int, *, mishaps: bool) -> list[Fortune]:
    """Draw departures at random times, half each way. With `mishaps`, one in five leaves late."""
    random = np.random.default_rng(seed)
    departures_s = np.sort(random.uniform(0, 3_600 * hours, round(trips_per_h * hours)))
    is_outward = random.permutation(len(departures_s)) % 2 == 0
    fortunes = []
    for depart_s, outward in zip(departures_s.round().tolist(), is_outward.tolist(), strict=True):
        delay_s = (random.random() < _LATE_SHARE) * random.exponential(_MEAN_DELAY_S)
        skewed = (random.gamma(_PACE_SHAPE, size=_LEGS) - _PACE_SHAPE) / _PACE_SHAPE**0.5
        fortunes.append(
            Fortune(
                depart_s=depart_s,
                is_outward=outward,
                soc_pct=round(random.uniform(60, 95), 1),
                delay_s=mishaps * delay_s,
                pace=1 + _PACE_SD * skewed,
                energy=random.normal(1, _ENERGY_SD, _LEGS),
                seed=int(random.integers(2**62)),
            )
        )
    return fortunes
