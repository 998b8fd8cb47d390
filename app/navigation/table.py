"""Estimates the drives between many places at once, with no stops."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Longs
from app.kernels import lean_kernel
from app.planning.legs.estimates import CostModel, Estimator, estimate
from app.roads.network import Network
from app.roads.snapping import Places
from app.roads.sums import DISTANCE_M, SUM_COUNT


class Table(NamedTuple):
    """Holds a row for each source and a column for each target. NaN stands for no road."""

    time_s: Floats
    distance_m: Floats
    energy_kwh: Floats


def snap_together(network: Network, points: Floats, heading_deg: Floats | None) -> Places:
    """Snap points to their nearest roads, or if need be to near roads that join them all."""
    places = network.snapper.ends(points, heading_deg)
    component = network.graph.component[places.road]
    if (places.road < 0).any() or (component[0] and (component == component[0]).all()):
        return places
    return next(network.snapper.connected_ends(points, heading_deg), places)


def travel_table(
    network: Network, cost_model: CostModel, places: Places, sources: Longs, targets: Longs
) -> Table:
    """Estimate the fastest drive from each source to each target, which are rows of `places`."""
    labels, figures = network.label(places), np.full((3, len(sources), len(targets)), np.nan)
    no_dwells, sums = np.zeros((0, 3)), np.empty(SUM_COUNT)
    estimator = Estimator(
        network.hierarchy, network.metric, labels, labels, no_dwells, cost_model, sums
    )
    _fill(estimator, sources, targets, figures)
    return Table(*figures)


@lean_kernel
def _fill(estimator: Estimator, sources: Longs, targets: Longs, figures: Floats) -> None:
    labels = estimator.waypoints
    for row in range(len(sources)):
        for column in range(len(targets)):
            leg = estimate(estimator, 0, labels, sources[row], labels, targets[column], True)
            if leg.time_s < np.inf:
                figures[0, row, column] = max(leg.time_s, 0.0)
                figures[1, row, column] = max(estimator.sums[DISTANCE_M], 0.0)
                figures[2, row, column] = leg.energy_kwh
