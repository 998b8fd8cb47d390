"""Checks the updates that touch only a report's own links against a fit of everything."""

import numpy as np
import pytest

from app.learning.links.forecaster import RoadForecaster
from app.learning.links.posterior import RoadPosterior
from app.roads.drift import Drift
from app.simulation.totals import Totals
from tests.learning.links.test_links import observed, street
from tests.support.trips import SEDAN

COLUMNS = ("energy_factor", "own_sd", "inherited", "time_factor", "time_sd")


def by_link(forecaster):
    forecast = forecaster.link_forecast
    return [getattr(forecast, name)[forecast.row].copy() for name in COLUMNS]


@pytest.fixture(scope="module")
def roads():
    return street(210)


def drives(roads, rng, count, links=300, **fields):
    for _ in range(count):
        ratios = {
            link: rng.normal(1.1, 0.05) for link in rng.choice(links, 10, replace=False).tolist()
        }
        when = {"slowness": rng.normal(1.2, 0.1), "at_s": rng.uniform(0, 4 * 3_600)}
        yield observed(roads, ratios, str(rng.integers(30)), **when, **fields)[0]


def fitted(roads, rng):
    totals = Totals()
    posterior = RoadPosterior().updated(totals.add(drives(roads, rng, 300)))
    return totals, RoadForecaster(posterior, roads.graph)


def test_patches_come_close_to_a_refit_and_leave_earlier_forecasts_alone(roads):
    totals, forecaster = fitted(roads, rng := np.random.default_rng(0))
    first, at_first = forecaster, by_link(forecaster)
    for drive in drives(roads, rng, 20, links=400):
        forecaster = RoadForecaster(
            forecaster.posterior.patched(totals.add([drive])), roads.graph, forecaster
        )
    posterior = forecaster.posterior
    at_once, refit = (
        RoadForecaster(each, roads.graph) for each in (posterior, posterior.refitted())
    )

    assert forecaster.layout is first.layout
    assert all(map(np.array_equal, by_link(first), at_first))
    assert all(map(np.allclose, by_link(forecaster), by_link(at_once)))
    for patched, whole in zip(by_link(forecaster), by_link(refit), strict=True):
        assert patched == pytest.approx(whole, abs=0.04)
    counts = [
        [each.of_link(link).observations for link in range(400)] for each in (forecaster, refit)
    ]
    assert counts[0] == counts[1] and sum(counts[0]) == 3_200


def test_a_refit_is_due_after_many_changes_or_for_a_new_model(roads):
    totals, forecaster = fitted(roads, rng := np.random.default_rng(1))
    known = forecaster.posterior
    assert not known.patched(totals.add(drives(roads, rng, 1))).has_drifted
    assert known.patched(totals.add(drives(roads, rng, 1, vehicle=SEDAN))).has_drifted
    assert known.patched(totals.add(drives(roads, rng, 30))).has_drifted


def test_new_weights_are_worth_making_for_a_jam_and_not_for_noise(roads):
    totals, forecaster = fitted(roads, rng := np.random.default_rng(2))
    drift = Drift(roads.with_metric(roads.weigh(forecaster.link_forecast)))
    jam = [observed(roads, {399: 1.1}, str(n), slowness=4, at_s=3_600 * n)[0] for n in range(8)]
    for more, is_worth in ((drives(roads, rng, 3), False), (jam, True)):
        forecaster = RoadForecaster(
            forecaster.posterior.patched(totals.add(more)), roads.graph, forecaster
        )
        assert drift.is_worth_weighing(forecaster.link_forecast) == is_worth
