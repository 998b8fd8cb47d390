"""Declares the tables for queries. The revisions in alembic/ create them, with their triggers.

Every transaction takes its locks in this order, so that none can deadlock:

1. the catalogue row, to change stations or vehicles (a booking never takes it);
2. pools, by station id and then name;
3. trips, by id, and then their reservations (`lock_trips` takes 2 and 3);
4. operators' holds;
5. the report log's row.

Idempotency keys, the sweep and retention only try their advisory locks, and never wait for them.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    FetchedValue,
    Integer,
    MetaData,
    SmallInteger,
    Table,
    Text,
    Uuid,
)
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData()

# One row, whose versions tell workers that there is something to reload.
catalogue = Table(
    "catalogue",
    metadata,
    Column("stations_version", BigInteger),
    Column("vehicles_version", BigInteger),
    Column("demo_offered", Boolean),
)

stations = Table(
    "stations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("document", JSONB),
    Column("lat", Double),
    Column("lon", Double),
    Column("demo", Boolean),
    Column("source", Text),
    Column("version", BigInteger),  # the catalogue's stations_version when it last changed
    Column("out_of_order", JSONB),  # by pool, from live status; null if every unit works
    Column("out_of_order_since_s", Double),
)

# Filled by a trigger, so that workers learn of a deletion without listing every station.
deleted_stations = Table(
    "deleted_stations",
    metadata,
    Column("id", Text, primary_key=True),
    Column("version", BigInteger),  # the catalogue's stations_version when it was last deleted
)

pools = Table(
    "pools",
    metadata,
    Column("station_id", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("size", Integer),
    Column("revision", BigInteger),
    Column("changed"),  # xid8: the last transaction to change what the pool holds
)

vehicles = Table(
    "vehicles",
    metadata,
    Column("id", Text, primary_key=True),
    Column("document", JSONB),
)

trips = Table(
    "trips",
    metadata,
    Column("id", Uuid, primary_key=True, server_default=FetchedValue()),
    Column("number", BigInteger),  # in order of booking
    Column("vehicle_id", Text),
    Column("status", Text),
    Column("format", SmallInteger),  # of the two documents
    Column("request", JSON),
    Column("route", JSON),
    Column("created_at", DateTime(timezone=True)),
    Column("earlier_stops", JSON),  # made on routes that have since been replaced
    Column("via_passed", Integer),  # how many of the request's via points the route leaves out
    Column("due_at", DateTime(timezone=True)),  # when it closed, or its grace period starts
    Column("tour", JSON(none_as_null=True)),  # if it drives a tour; this names its own format
    Column("progress", JSON(none_as_null=True)),  # as the API shows it, from telemetry
    Column("depart_s", Double),  # generated, from the request
    Column("route_number", Integer),  # a trigger counts the changes of route
)

reservations = Table(
    "reservations",
    metadata,
    Column("id", Uuid, primary_key=True, server_default=FetchedValue()),
    Column("number", BigInteger),  # in order of booking
    Column("trip_id", Uuid),
    Column("stop_index", Integer),  # in earlier_stops and then the route; null once replaced
    Column("station_id", Text),
    Column("pool", Text),
    Column("starts_at", DateTime(timezone=True)),
    Column("ends_at", DateTime(timezone=True)),
    Column("status", Text),
    Column("guaranteed", Boolean),
    Column("holds", Boolean),  # generated: it takes a unit from starts_at until just before ends_at
    Column("booked_at", DateTime(timezone=True)),
    Column("checked_in_at", DateTime(timezone=True)),
    Column("covers_late_s", Double),  # its arrive_by is this long after starts_at
    Column("operator_status", Text),
    Column("charge_records", JSON(none_as_null=True)),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("caller", Text, primary_key=True),
    Column("operation", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text),  # of the request
    Column("created_id", Uuid),
)

# One row, which names this log and whose lock puts its writers in order.
report_log = Table("report_log", metadata, Column("id", Uuid))

reports = Table(
    "reports",
    metadata,
    Column("position", BigInteger),  # given last, in the transaction that stores the report
    Column("token", Uuid),
    Column("key", Text, primary_key=True),
    Column("received_at", DateTime(timezone=True)),
    Column("format", SmallInteger),  # of the four documents
    Column("digest", Text),  # of the body, which learning and replays can do without
    Column("body", Text),  # as sent, so it may hold NaN or NUL, which JSONB refuses
    Column("vehicle", JSONB),
    Column("observations", Text),
    Column("receipt", Text),
)

training_runs = Table(
    "training_runs",
    metadata,
    Column("id", Uuid, primary_key=True, server_default=FetchedValue()),
    Column("number", BigInteger),
    Column("status", Text),
    Column("started_by", Text),
    Column("trainer", Text),
    Column("seed", BigInteger),
    Column("created_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    Column("detail", Text),
    Column("adopted", Boolean),
    Column("flows", Integer),
    Column("unroutable_flows", Integer),
    Column("trips_per_day", Double),
    Column("current_delay_h", Double),
    Column("trained_delay_h", Double),
)

# One row: the look-ahead prices in use.
prices = Table(
    "prices",
    metadata,
    Column("version", BigInteger),
    Column("token", Uuid),
    Column("run_id", Uuid),
    Column("coefficients", Text),  # JSON, which names its own format
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text),  # SHA-256 of the key
    Column("role", Text),
    Column("vehicle_id", Text),  # null exactly for operators
    Column("name", Text),
    Column("created_at", DateTime(timezone=True)),
    Column("revoked_at", DateTime(timezone=True)),
)

# One row, whose token tells workers that the keys have changed.
key_ring = Table("key_ring", metadata, Column("token", Uuid))

# The job queue's own migration scripts that this database has had.
queue_scripts = Table("queue_scripts", metadata, Column("name", Text, primary_key=True))
