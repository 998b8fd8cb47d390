"""Gives a reservation the latest arrival that it covers, and a trip its progress and departure."""

from alembic import op

revision = "0010"
down_revision = "0009"

COLUMNS = """
ALTER TABLE reservations ADD covers_late_s float8 NOT NULL DEFAULT 0;
CREATE INDEX reservations_claimed_early ON reservations (starts_at)
    WHERE holds AND starts_at - checked_in_at > interval '3 hours';
ALTER TABLE trips ADD progress json, ADD depart_s float8
    GENERATED ALWAYS AS (CAST(request -> 'journey' ->> 'depart_s' AS float8)) STORED;
CREATE INDEX trips_by_departure ON trips (depart_s);
CREATE INDEX trips_open ON trips (vehicle_id) WHERE status IN ('booked', 'needs_replan');
"""


def upgrade() -> None:
    op.execute(COLUMNS)
