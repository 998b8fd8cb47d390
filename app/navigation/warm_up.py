"""Runs the kernels of navigation once, so that no request waits for the compiler."""

import numpy as np

from app.navigation.lines import encode_pieces, thinned
from app.navigation.reach.area import find_range
from app.navigation.steps.steps import leg_steps
from app.navigation.table import travel_table
from app.planning.warm_up import Rehearsal


def compile_navigation(rehearsal: Rehearsal) -> None:
    """Make steps, an overview, a table and a range on the rehearsal's network."""
    planner, journey, roads, plan = rehearsal.planning()
    network, rows = planner.network, np.arange(1)
    encode_pieces(*leg_steps(network, plan.route.legs[0])[1:])
    thinned(np.zeros(2), np.zeros(2))
    places, cost_model = planner.sites.places, planner.evaluator(journey, roads).cost_model
    travel_table(network, cost_model, places, rows, rows)
    find_range(planner, journey, roads, round_trip=True)
