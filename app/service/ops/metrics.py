"""Defines the Prometheus metrics of a process. No label ever holds text that a caller chose."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

REGISTRY = CollectorRegistry()

REQUEST_SECONDS = Histogram(
    "voltway_request_duration_seconds",
    "From receiving a request's headers to sending its answer.",
    ["method", "route", "status"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30),
    registry=REGISTRY,
)
BOOKINGS = Counter(
    "voltway_bookings",
    "Plans that were committed to the ledger.",
    ["kind"],
    registry=REGISTRY,
)
CONFLICTS = Counter(
    "voltway_booking_conflicts",
    "Plans that no longer fitted the ledger when they came to be booked.",
    ["outcome"],
    registry=REGISTRY,
)
TELEMETRY_POINTS = Counter(
    "voltway_telemetry_points",
    "Points of telemetry that were received.",
    ["outcome"],
    registry=REGISTRY,
)
# The label keeps the gauge from existing, at zero, in a process that follows no log.
LEARNED_POSITION = Gauge(
    "voltway_learned_position",
    "How far into the log the slowest worker has learned.",
    ["log"],
    multiprocess_mode="livemin",
    registry=REGISTRY,
)


def _error_histogram(name: str, subject: str, buckets: tuple[float, ...]) -> Histogram:
    """Define a histogram of absolute prediction errors, labelled by their direction.

    A histogram of signed values would have no usable sum.
    """
    meaning = f"How far the reported {subject} was from the booked one."
    return Histogram(f"voltway_{name}", meaning, ["reported"], buckets=buckets, registry=REGISTRY)


_SECONDS, _SMALL = (15, 60, 180, 300, 600, 1_200, 3_600), (0.5, 1, 2, 5, 10, 20, 50)
WAIT_ERROR = _error_histogram("wait_error_seconds", "wait", _SECONDS)
CHARGE_TIME_ERROR = _error_histogram("charge_time_error_seconds", "charging time", _SECONDS)
CHARGE_ENERGY_ERROR = _error_histogram("charge_energy_error_kwh", "energy charged", _SMALL)
ARRIVAL_ENERGY_ERROR = _error_histogram("arrival_energy_error_kwh", "energy on arrival", _SMALL)

# A series that first appears at 1 would hide that event from `rate()`.
for _kind in ("trip", "tour", "replan"):
    BOOKINGS.labels(_kind)
for _outcome in ("delayed", "planned_again", "refused"):
    CONFLICTS.labels(_outcome)
for _outcome in ("accepted", "rejected"):
    TELEMETRY_POINTS.labels(_outcome)
