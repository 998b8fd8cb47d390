"""The fleet's roster, and the tracks of the trips that are being followed."""

from alembic import op

revision = "0012"
down_revision = "0011"

TABLES = """
CREATE TABLE fleet (
    vehicle_id text PRIMARY KEY,
    format smallint NOT NULL DEFAULT 1,
    model json,
    sighting text,
    received_at timestamptz,
    removed_after bigint
) WITH (fillfactor = 50);

CREATE TABLE tracks (
    trip_id uuid PRIMARY KEY REFERENCES trips ON DELETE CASCADE,
    format smallint NOT NULL DEFAULT 1,
    state text NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now()
) WITH (fillfactor = 50);

CREATE TABLE track_points (
    trip_id uuid NOT NULL REFERENCES tracks ON DELETE CASCADE,
    digest bigint NOT NULL,
    points bytea NOT NULL,
    received_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (trip_id, digest)
);
CREATE INDEX track_points_by_age ON track_points (received_at);

ALTER TABLE trips ADD route_number integer NOT NULL DEFAULT 0;
"""

COUNT_ROUTES = """
CREATE FUNCTION count_route() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.route_number := OLD.route_number + 1;
    RETURN NEW;
END $$;

CREATE TRIGGER trips_count_routes BEFORE UPDATE OF route ON trips FOR EACH ROW
    WHEN (CAST(OLD.route AS text) <> CAST(NEW.route AS text)) EXECUTE FUNCTION count_route();
"""


def upgrade() -> None:
    op.execute(TABLES)
    op.execute(COUNT_ROUTES)
