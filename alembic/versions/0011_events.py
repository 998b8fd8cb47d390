"""The feed of events, and the webhooks that it is pushed to."""

from alembic import op

revision = "0011"
down_revision = "0010"

# An event has no foreign key, so that it locks no trip, and outlives one that is removed.
TABLES = """
CREATE TABLE events (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    position bigint UNIQUE,
    token text NOT NULL DEFAULT left(CAST(gen_random_uuid() AS text), 8),
    type text NOT NULL,
    at timestamptz(3) NOT NULL DEFAULT clock_timestamp(),
    vehicle_id text NOT NULL,
    trip_id uuid NOT NULL,
    data json NOT NULL
);
CREATE INDEX events_by_vehicle ON events (vehicle_id, position);

CREATE TABLE event_feed (
    single boolean PRIMARY KEY DEFAULT true CHECK (single),
    last_position bigint NOT NULL DEFAULT 0
);
INSERT INTO event_feed DEFAULT VALUES;

CREATE TABLE webhooks (
    id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    number bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
    url text NOT NULL,
    types text[],
    secret text NOT NULL,
    created_at timestamptz(3) NOT NULL DEFAULT now(),
    position bigint NOT NULL,
    delivered_at timestamptz(3),
    failing_since timestamptz(3),
    last_error text
);
"""


def upgrade() -> None:
    op.execute(TABLES)
