"""The tables and the plot of the two commands that measure look-ahead prices."""

import re

import numpy as np
from typer.testing import CliRunner

from app.cli.simulate.commands import commands
from app.importers.demo import read_demo_demand
from app.service.training import booking_trial


def run(*arguments):
    return CliRunner().invoke(commands, arguments, catch_exceptions=False).stdout


def rows_of(output):
    return [re.split(r"\s*│\s*", line)[1:-1] for line in output.splitlines() if "│" in line]


def test_bookings_shows_the_booked_cut_beside_the_predicted_one(monkeypatch):
    """A few trips cause no delay, so the days' hours are put in after the real run."""
    real_run = booking_trial.BookingTrial.run

    def with_known_delays(trial, *arguments):
        trained = real_run(trial, *arguments).run
        predicted = trained.model_copy(update={"current_delay_h": 20.0, "trained_delay_h": 12.0})
        return booking_trial.TrialResult(predicted, np.array([8.0, 12.0]), np.array([5.0, 5.0]))

    monkeypatch.setattr(booking_trial, "read_demo_demand", lambda: read_demo_demand()[:3])
    monkeypatch.setattr(booking_trial.BookingTrial, "run", with_known_delays)
    monkeypatch.setattr("app.training.demand._TRIPS_IN_A_FULL_DAY", 1)
    output = run("bookings", "--fleet", "chargers", "--arrival-probability", "0.001", "--days", "2")
    # Half of each day's delay would leave 4 and 6 h. Both are 1 h off, a tenth of the mean of 10.
    assert rows_of(output) == [
        ["Booked", "10.0", "5.0", "50 ± 10%"],
        ["Predicted", "20.0", "12.0", "40%"],
    ]
    assert "did not clearly beat the current ones" in output


def test_swaps_shows_and_draws_each_probability_in_order(monkeypatch, tmp_path):
    def known_delays(planner, shares, probability, seed, **options):
        greedy_h = probability * np.array([80.0, 120.0])
        return {"greedy": greedy_h, "look_ahead": greedy_h / 4}

    monkeypatch.setattr("app.simulation.swap_protocol.compare_policies", known_delays)
    loads = "--arrival-probability", "0.2", "--arrival-probability", "0.1"
    output = run("swaps", *loads, "--data", str(tmp_path), "--plot", str(tmp_path / "delay.svg"))
    assert rows_of(output) == [
        ["0.1", "greedy", "10.0", "-"],
        ["0.1", "look_ahead", "2.5", "75 ± 0%"],
        ["0.2", "greedy", "20.0", "-"],
        ["0.2", "look_ahead", "5.0", "75 ± 0%"],
    ]
    assert "look_ahead" in (tmp_path / "delay.svg").read_text()
