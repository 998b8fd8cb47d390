"""Gives a reservation the latest arrival that it covers, and a trip its progress and departure."""

from alembic import op

revision = "0010"
down_revision = "0009"

# A reservation with no `arrive_by` has no slack, and so covers an arrival at `starts_at`.
COLUMNS = """
ALTER TABLE reservations ADD arrive_by timestamptz(3);
ALTER TABLE trips ADD progress json, ADD depart_s float8
    GENERATED ALWAYS AS (CAST(request -> 'journey' ->> 'depart_s' AS float8)) STORED;
CREATE INDEX trips_by_departure ON trips (depart_s);
CREATE INDEX trips_open ON trips (vehicle_id) WHERE status IN ('booked', 'needs_replan');
"""


def upgrade() -> None:
    op.execute(COLUMNS)
