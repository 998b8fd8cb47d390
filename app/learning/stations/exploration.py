"""The default policy's exploration, which grows with what the fleet can gain from knowing.

Trying a station costs one driver some time, and helps everyone who comes later. So the figures that
pick a route fall by a share, the eagerness, of a Thompson draw's luck:

    eagerness = visits / (visits + `_HALF_EAGER_VISITS`)
    explored  = mean - eagerness * max(median - draw, 0)

`visits` is the number of recent stops for each station that the fleet uses. A draw that is worse
than the median is left out, since it would send a driver away from a station with nothing to learn.
Luck is not counted from the mean, because a little-known wait is so skewed that nearly every draw
lies below its mean.

A faulty pool may also have been repaired. With that chance, times the eagerness, it is drawn as
healthy. A route then tries it only if it would be the best choice once repaired. The chance that
comes from time alone is capped: a route that tries several pools at once costs its driver more than
exploring may, and then none is tried.
"""

import math

import numpy as np
from scipy.special import ndtr

from app.arrays import Bools, Floats
from app.learning.cost_posterior import CostPosteriors

_HALF_EAGER_VISITS = 5.0
_REPAIR_HALF_LIFE_WEEKS = 6.0
_MAX_UNPROMPTED_CHANCE = 0.2
_FAULTY_SHARE = 0.8  # of rated power
_SIGN_OF_REPAIR = 0.1  # of rated power


def eagerness_of(visits: float) -> float:
    """Return how far to explore, from 0 to 1, in a fleet that visits a station this often."""
    return visits / (visits + _HALF_EAGER_VISITS)


def hopeful(costs: CostPosteriors, scores: Floats, eagerness: float) -> Floats:
    """Return the mean costs, each lowered if its quantile in `scores` is below its median."""
    return costs.mean - eagerness * np.maximum(costs.at(0.0) - costs.at(scores), 0.0)


def repair_chance(share: float, latest_share: float, idle_weeks: int) -> float:
    """Return how readily to take a pool as healthy, if it is thought to give `share` of its rating.

    `latest_share` is what its last week of charges got, `idle_weeks` ago. One good charge does not
    move the estimate far, but it is the best reason to send the second vehicle that will. It need
    not be near the rating, since many vehicles cannot take that much.
    """
    if share >= _FAULTY_SHARE:
        return 0.0
    if latest_share >= share + _SIGN_OF_REPAIR:
        return 1.0
    return min(1 - math.pow(0.5, idle_weeks / _REPAIR_HALF_LIFE_WEEKS), _MAX_UNPROMPTED_CHANCE)


def drawn_as_repaired(chance: Floats, scores: Floats, eagerness: float) -> Bools:
    """Return which pools to take as healthy, from a standard normal draw for each."""
    repaired: Bools = ndtr(scores) < eagerness * chance
    return repaired
