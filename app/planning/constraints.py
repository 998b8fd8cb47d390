"""Converts a journey's limits and its vehicle's rates to the units of the search."""

from typing import NamedTuple

from app.arrays import Floats
from app.planning.journey import Journey
from app.planning.weights import Weights
from app.stations.slack import NO_SLACK, SlackRates
from app.vehicles.energy import consumption

# Sums are kept in single precision, so charges within this share of the battery count as equal.
_TOLERANCE = 2e-6
# When energy is the objective, time counts for little. This weight on the time at a slow post
# keeps a plan from spending hours there.
_POST_WEIGHT_BY_ENERGY = 10.0
_MIN_VALUE_PER_H = 0.01  # time that is worth nothing still breaks ties


class Constraints(NamedTuple):
    """Holds a journey's limits on charge, in kWh, and the weights of its cost, for kernels."""

    depart_s: float
    overhead_s: float
    start_kwh: float
    full_kwh: float
    top_kwh: float  # the most that a charger may bring the battery to
    floor_kwh: float
    first_floor_kwh: float  # until the first stop: 0 for a start below the reserve
    arrival_kwh: float  # if below the floor, it is also the floor after the last stop
    slack_kwh: float
    swap_weight: float
    wait_weight: float
    post_weight: float  # of a second of charging at a post
    stop_penalty_s: float
    s_per_money: float  # 0 unless cost is the objective
    hold_slack: SlackRates = NO_SLACK  # a lone unit must have room for it

    @classmethod
    def of(cls, journey: Journey, weights: Weights) -> "Constraints":
        full_kwh = float(journey.vehicle.battery_kwh)
        below_reserve = journey.soc_pct < journey.reserve_pct
        value_per_h = max(journey.value_of_time_per_h, _MIN_VALUE_PER_H)
        return cls(
            depart_s=round(float(journey.depart_s), 3),
            overhead_s=float(journey.stop_overhead_s),
            start_kwh=full_kwh * journey.soc_pct / 100,
            full_kwh=full_kwh,
            top_kwh=full_kwh * journey.max_charge_pct / 100,
            floor_kwh=full_kwh * journey.reserve_pct / 100,
            first_floor_kwh=0.0 if below_reserve else full_kwh * journey.reserve_pct / 100,
            arrival_kwh=full_kwh * journey.arrival_pct / 100,
            slack_kwh=full_kwh * _TOLERANCE,
            swap_weight=float(weights.swap),
            wait_weight=float(weights.wait),
            post_weight=_POST_WEIGHT_BY_ENERGY if journey.objective == "energy" else 1.0,
            stop_penalty_s=float(journey.stop_penalty_s),
            s_per_money=3_600 / value_per_h if journey.objective == "cost" else 0.0,
        )

    def pct(self, kwh: float) -> float:
        """Convert a charge to a percentage of the battery, between 0 and 100."""
        return min(max(100 * kwh / self.full_kwh, 0.0), 100.0)


def kwh_per_sum(journey: Journey) -> Floats:
    """Return the kWh that the vehicle's model sets out with for one unit of each sum."""
    return consumption(journey.vehicle, journey.payload_kg, journey.temperature_c).kwh_per_sum()
