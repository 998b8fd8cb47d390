from types import SimpleNamespace

import pytest

from app.errors import NoRouteError
from app.navigation.departure import plan_to_arrive

HOUR = 3_600


def leaving(arrival_of, arrive_by_s, now_s=0):
    def plan_at(depart_s):
        return SimpleNamespace(
            route=SimpleNamespace(depart_s=depart_s, arrive_s=arrival_of(depart_s))
        )

    return plan_to_arrive(arrive_by_s, now_s, plan_at).route.depart_s


def test_it_leaves_before_a_station_closes_for_the_night():
    """Leaving after 20:00 means waiting for 32:00, and so arriving at 33:00."""

    def arrival_of(depart_s):
        return depart_s + 2 * HOUR if depart_s <= 20 * HOUR else max(33 * HOUR, depart_s + 2 * HOUR)

    assert 19.5 * HOUR < leaving(arrival_of, 32.5 * HOUR) <= 20 * HOUR


def test_it_leaves_now_if_that_is_already_too_late():
    assert leaving(lambda depart_s: depart_s + 2 * HOUR, 10 * HOUR, now_s=9 * HOUR) == 9 * HOUR


def test_a_road_that_is_closed_at_the_deadline_is_driven_earlier():
    def arrival_of(depart_s):
        if depart_s > 9.5 * HOUR:
            raise NoRouteError("Closed.")
        return depart_s + HOUR

    assert leaving(arrival_of, 10 * HOUR) == pytest.approx(9 * HOUR, abs=60)
    with pytest.raises(NoRouteError, match="Closed"):
        leaving(arrival_of, 12 * HOUR, now_s=10 * HOUR)
