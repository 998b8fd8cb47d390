import json

import numpy as np
import pytest
from typer.testing import CliRunner

from app.cli.simulate.commands import commands
from app.simulation.day.fortune import draw_day


def test_driving_times_vary_by_six_percent_and_are_skewed_late():
    pace = np.concatenate([each.pace for each in draw_day(100, 10, 0, mishaps=False)])
    assert (pace.mean(), pace.std()) == pytest.approx((1, 0.06), abs=0.002)
    assert np.median(pace) < 0.995


def test_a_crowded_hour_is_driven_through_the_real_service(tmp_path):
    """Twenty cars set out within half an hour, so those that book nothing must queue."""
    options = "--trips-per-hour 40 --hours 0.5 --practice none --practice slack+telemetry --json"
    run = CliRunner().invoke(commands, ["day", *options.split(), "--data", str(tmp_path)])
    result = json.loads(run.stdout)
    unbooked, followed = result["practices"].values()
    assert unbooked["trips"] == followed["trips"] == 20
    assert followed["ran_empty"] == 0
    assert followed["all_found_free"] > unbooked["all_found_free"]
    punctual, late = result["replans"]
    assert punctual["replans"] >= 20 and punctual["worst_min"] <= 1 < late["worst_min"]
