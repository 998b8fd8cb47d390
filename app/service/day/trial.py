"""Runs a day under each way of using the service, and previews replans among its bookings."""

from collections.abc import Sequence
from contextlib import suppress

from app.errors import NoRouteError, OutOfRangeError
from app.instants import epoch_s, instant
from app.service.day.driver import Driver, Practice
from app.service.day.stage import Process, Stage, staged
from app.service.trips.documents import TripDocument
from app.service.trips.requests import ReplanRequest
from app.simulation.day.fortune import Fortune
from app.simulation.day.lines import Line
from app.simulation.day.outcome import Outcome
from app.simulation.day.scene import Scene
from app.simulation.day.traffic import Stranger

_IN_TRAFFIC = Practice("traffic", has_slack=True, meets_traffic=True)
PRACTICES = (
    Practice("none", books=False),
    Practice("exact"),
    Practice("slack", has_slack=True),
    Practice("exact+telemetry", sends_telemetry=True),
    Practice("slack+telemetry", has_slack=True, sends_telemetry=True),
    _IN_TRAFFIC,
    _IN_TRAFFIC._replace(name="traffic+live", has_live_status=True),
)
LATE_BY_S = (0.0, 480.0)


def drive_day(
    scene: Scene,
    day: Sequence[Fortune],
    practice: Practice,
    hold_slack: float,
    *,
    mishaps: bool,
    strangers: Sequence[Stranger] = (),
) -> Outcome:
    """Drive a day on a new service. With `mishaps`, a charge point fails half way through."""
    outcome = Outcome()
    with staged(scene, hold_slack * practice.has_slack) as stage:
        clock = stage.clock
        clock.process(stage.keep_house())
        for stranger in strangers:
            clock.process(stage.serve_stranger(stranger))
        if practice.has_live_status:
            clock.process(stage.publish_status())
        if mishaps and day:
            clock.process(stage.break_charger(stage.start_s + day[-1].depart_s / 2))
        drivers = (Driver(stage, practice, *each, outcome) for each in enumerate(day))
        clock.run(clock.all_of([clock.process(driver.run()) for driver in drivers]))
    return outcome


def preview_replans(
    scene: Scene, day: Sequence[Fortune], hold_slack: float
) -> dict[float, list[float]]:
    """Book a day, and preview a replan in the middle of each leg to a stop, on time and late.

    Returns, for each of `LATE_BY_S`, the seconds that each would lose, its lateness included.
    """
    losses_s: dict[float, list[float]] = {late_s: [] for late_s in LATE_BY_S}

    def probe(stage: Stage, number: int, fortune: Fortune) -> Process:
        yield stage.until(stage.start_s + fortune.depart_s)
        with suppress(NoRouteError, OutOfRangeError):
            trip = stage.voltway.trips.book(stage.request(number, fortune))
            for leg, stop in enumerate(trip["route"]["stops"]):
                due_s = epoch_s(stop["arrive_at"]) - trip["route"]["legs"][leg]["drive_s"] / 2
                for late_s, losses in losses_s.items():
                    yield stage.until(due_s + late_s)
                    losses.append(_loss_s(stage, trip, leg, due_s + late_s))

    with staged(scene, hold_slack) as stage:
        clock = stage.clock
        clock.run(clock.all_of([clock.process(probe(stage, *each)) for each in enumerate(day)]))
    return losses_s


def _loss_s(stage: Stage, trip: TripDocument, number: int, at_s: float) -> float:
    leg = trip["route"]["legs"][number]
    state = {
        "position": Line(leg["geometry"]).position(0.5),
        "soc_pct": (leg["departure_soc_pct"] + leg["arrival_soc_pct"]) / 2,
        "at": instant(at_s),
        "dry_run": True,
    }
    try:
        route = stage.voltway.replans.replan(trip["id"], ReplanRequest.model_validate(state))[
            "route"
        ]
    except (NoRouteError, OutOfRangeError):
        return float("inf")
    return epoch_s(route["arrive_at"]) - epoch_s(trip["route"]["arrive_at"])
