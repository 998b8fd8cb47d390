import numpy as np
import pytest

from app.learning.policies import Policy
from app.learning.stations.forecaster import PoolForecaster
from app.learning.stations.observation import WEEK_S, DeliveredPower, StopObservation
from app.learning.stations.posterior import StationPosterior
from app.learning.sufficient_statistics import add_up
from app.stations.station import Station
from app.stations.table import StationTable

HOUR_S = 3_600
STATIONS = [
    Station(id=name, lat=0, lon=0, chargers=[{"connectors": ["ccs2"], "kw": 100}]) for name in "ab"
]
POOL = STATIONS[0].chargers[0].pool


def stops(count, *, wait_s=None, share=None, week=0, hour=12, by=None, station="a"):
    """Unless `by` names one vehicle, twelve take turns."""
    delivery = share and DeliveredPower(pool=POOL, share=share, vehicle_limited=False)
    return [
        StopObservation(
            station_id=station,
            at_s=week * WEEK_S + hour * HOUR_S,
            queue_s=wait_s,
            delivery=delivery,
            reporter=by or f"van-{number % 12}",
        )
        for number in range(count)
    ]


def posterior_of(observations):
    return StationPosterior().updated(add_up(observations), reports=len(observations))


def estimate(observations, at_s=None):
    return posterior_of(observations).station_estimate(STATIONS[0], at_s)


def test_weeks_too_old_to_matter_keep_only_their_count():
    def rows_kept(years):
        weeks = [stops(2, wait_s=90, share=0.9, week=week) for week in range(52 * years)]
        late = stops(1, wait_s=90)
        posterior = posterior_of([stop for week in weeks for stop in week])
        posterior = posterior.updated(add_up(weeks[0] + late), reports=1)
        assert posterior.station_estimate(STATIONS[0]).observations == 104 * years + 1
        return sum(len(week.waits) for week in posterior.weeks["a"].values())

    assert rows_kept(1) < rows_kept(3) == rows_kept(6)


RUSH_HOUR = stops(30, wait_s=1_200, hour=8) + stops(30, wait_s=0, hour=14)


def test_waits_follow_the_time_of_day():
    rush, quiet = (estimate(RUSH_HOUR, hour * HOUR_S).wait_s for hour in (24 + 8.5, 14.5))
    assert rush.low < 1_200 < rush.high
    assert quiet.mean < 100 < estimate(RUSH_HOUR).wait_s.mean < rush.mean


def test_plans_get_the_wait_of_the_hour_in_which_each_pool_is_reached():
    forecaster = PoolForecaster(posterior_of(RUSH_HOUR), StationTable(STATIONS))
    for at_s in (8.5 * HOUR_S, 14.5 * HOUR_S):
        random, reached_s = np.random.default_rng(0), np.full(2, at_s)
        (queue_s, _), _ = forecaster.figures(Policy.GREEDY, random, np.arange(2), reached_s)
        assert queue_s[0] == estimate(RUSH_HOUR, at_s).wait_s.mean


def test_unseen_station_borrows_the_rush_hours_of_the_others():
    rush, quiet = (
        posterior_of(RUSH_HOUR).station_estimate(STATIONS[1], h * HOUR_S) for h in (8, 14)
    )
    assert rush.wait_s.mean > 3 * quiet.wait_s.mean


def test_mostly_zero_waits_give_their_mean():
    wait_s = estimate(stops(180, wait_s=0) + stops(60, wait_s=800), 12 * HOUR_S).wait_s
    assert wait_s.mean == pytest.approx(200, rel=0.1)


def test_old_stops_give_way_to_new_ones():
    now = estimate(stops(50, wait_s=1_500, share=0.5) + stops(50, wait_s=0, share=0.6, week=52))
    assert now.wait_s.mean < 250
    assert now.power_kw.mean == pytest.approx(60, abs=1.5)


def test_avoided_station_drifts_back_towards_the_prior():
    bad = stops(12, share=0.2)
    assert estimate(bad).power_kw.mean < 25
    assert estimate(bad + stops(1, wait_s=0, week=52, station="b")).power_kw.mean > 80


@pytest.mark.parametrize(("before", "after"), [(0.95, 0.3), (0.3, 0.95)])
def test_three_vehicles_reveal_a_fault_or_a_repair(before, after):
    power_kw = estimate(stops(200, share=before) + stops(3, share=after, week=1)).power_kw
    assert power_kw.mean == pytest.approx(100 * after, abs=15)


@pytest.mark.parametrize("week", [0, 1])
def test_one_vehicle_cannot_move_a_well_known_station_far(week):
    honest = stops(120, wait_s=60, share=0.9)
    lied_to = estimate(honest + stops(1_000, wait_s=20_000, share=0.05, week=week, by="liar"))
    assert lied_to.wait_s.mean < 240
    assert lied_to.power_kw.mean > 0.8 * estimate(honest).power_kw.mean


def test_one_vehicle_cannot_vouch_for_its_own_extreme_waits():
    """With nobody else in a queue they are capped at 900 s, and weigh as much as ten in 130."""
    lied_to = estimate(stops(120, wait_s=0) + stops(1_000, wait_s=20_000, by="liar"))
    assert lied_to.wait_s.mean < 120


def explored(observations, draws=400):
    """The expected wait and power at station a, and those of many draws of the default policy."""
    forecaster = PoolForecaster(posterior_of(observations), StationTable(STATIONS))
    random, pool = np.random.default_rng(0), np.arange(1)
    found = np.array([forecaster.figures(Policy.THOMPSON, random, pool) for _ in range(draws)])
    return found[0, 0, :, 0], found[:, 1, :, 0]


def test_a_fleet_that_never_reports_does_not_explore():
    expected, drawn = explored([])
    assert (drawn == expected).all()


def test_a_busier_fleet_explores_an_unseen_station_more_and_never_fears_it():
    hoped_s = []
    for visits in (1, 5, 100):
        (wait_s, kw), drawn = explored(stops(visits, wait_s=0, station="b"))
        assert (drawn[:, 0] <= wait_s).all() and (drawn[:, 1] >= kw).all()
        hoped_s.append(wait_s - drawn[:, 0].mean())
    assert 0 < hoped_s[0] < hoped_s[1] < hoped_s[2]


def test_a_slow_pool_is_drawn_as_repaired_more_often_the_longer_it_is_left():
    """The chance stops at a fifth, and this fleet is nearly as eager as any."""
    shares = []
    for week in (0, 1, 6):
        _, drawn = explored(stops(24, share=0.3) + stops(500, wait_s=0, week=week, station="b"))
        shares.append(np.mean(drawn[:, 1] > 80))
    assert shares[0] == 0
    assert shares[1:] == pytest.approx([0.11, 0.2], abs=0.04)


@pytest.mark.parametrize("share", [0.95, 0.65])
def test_one_better_charge_at_a_faulty_pool_brings_a_second_try_at_once(share):
    elsewhere = stops(500, wait_s=0, week=4, station="b")
    (_, kw), drawn = explored(stops(4, share=0.3) + stops(1, share=share, week=4) + elsewhere)
    assert kw < 60
    assert np.mean(drawn[:, 1] > 80) > 0.9
