"""The feed of events."""

from alembic import op

revision = "0011"
down_revision = "0010"

TABLES = """
CREATE TABLE events (
    number bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    type text NOT NULL,
    at timestamptz(3) NOT NULL DEFAULT now(),
    vehicle_id text NOT NULL,
    trip_id uuid NOT NULL,
    data json NOT NULL
);
"""


def upgrade() -> None:
    op.execute(TABLES)
