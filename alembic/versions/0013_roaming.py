"""Roaming partners with what they send, operators' holds, and the live status of stations."""

from alembic import op

revision = "0013"
down_revision = "0012"

ROAMING = """
CREATE TABLE roaming_partners (
    id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    number bigint GENERATED ALWAYS AS IDENTITY,
    status text NOT NULL CHECK (status IN ('invited', 'registering', 'connected', 'leaving')),
    name text,
    parties text[] NOT NULL DEFAULT '{}',
    versions_url text,
    endpoints json NOT NULL DEFAULT '{}',
    token text,
    encode_token boolean NOT NULL,
    digests text[] NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    pull_due_s float8 NOT NULL DEFAULT 0,
    pulled_s float8,
    pulled_all_s float8,
    last_error text,
    stored integer NOT NULL DEFAULT 0,
    skipped integer NOT NULL DEFAULT 0
);

CREATE TABLE roaming_objects (
    partner_id uuid NOT NULL REFERENCES roaming_partners ON DELETE CASCADE,
    module text NOT NULL,
    key text COLLATE "C" NOT NULL,
    format smallint NOT NULL DEFAULT 1,
    document text NOT NULL,
    updated_s float8 NOT NULL,
    tariff_keys text[] NOT NULL DEFAULT '{}',
    is_unmerged boolean NOT NULL DEFAULT false,
    PRIMARY KEY (partner_id, module, key)
);
CREATE INDEX roaming_objects_by_tariff ON roaming_objects USING gin (tariff_keys);
CREATE INDEX roaming_objects_unmerged ON roaming_objects (partner_id, key) WHERE is_unmerged;

CREATE TABLE roaming_evses (
    partner_id uuid NOT NULL REFERENCES roaming_partners ON DELETE CASCADE,
    location_key text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    uid text NOT NULL,
    is_reservable boolean NOT NULL,
    status text NOT NULL,
    updated_s float8 NOT NULL,
    heard_s float8 NOT NULL,
    station_id text COLLATE "C",
    pool text COLLATE "C",
    PRIMARY KEY (location_key, key, partner_id)
) WITH (fillfactor = 70);
CREATE INDEX roaming_evses_by_pool ON roaming_evses (station_id, pool);

CREATE TABLE status_recounts (station_id text COLLATE "C" NOT NULL);

CREATE TABLE operator_holds (
    id uuid PRIMARY KEY,
    partner_id uuid NOT NULL REFERENCES roaming_partners ON DELETE CASCADE,
    trip_id uuid NOT NULL REFERENCES trips ON DELETE CASCADE,
    reservation_id uuid NOT NULL,
    station_id text COLLATE "C" NOT NULL,
    pool text COLLATE "C" NOT NULL,
    location_key text COLLATE "C" NOT NULL,
    evse_uid text NOT NULL,
    token_uid text NOT NULL,
    queue_lock text NOT NULL,
    expires_s float8 NOT NULL,
    state text NOT NULL CHECK (state IN ('pending', 'confirmed', 'cancelling', 'ended')),
    serial integer NOT NULL,
    attempts integer NOT NULL,
    send_s float8,
    answer_by_s float8,
    may_be_held boolean NOT NULL,
    is_unanswered boolean NOT NULL,
    refusal text
);
CREATE INDEX operator_holds_by_trip ON operator_holds (trip_id);
CREATE INDEX operator_holds_open ON operator_holds (queue_lock) WHERE state <> 'ended';

CREATE TABLE learned_charges (
    reservation_id uuid PRIMARY KEY REFERENCES reservations ON DELETE CASCADE
);

ALTER TABLE reservations ADD charge_records json, ADD operator_status text NOT NULL
    DEFAULT 'not_sent'
    CHECK (operator_status IN ('not_sent', 'pending', 'confirmed', 'refused', 'unsupported'));
CREATE INDEX stations_by_place ON stations (lat, lon);
CREATE INDEX station_listings_by_key ON station_listings (lower(key));
"""

LIVE_STATUS = """
CREATE TABLE station_status (
    station_id text COLLATE "C" PRIMARY KEY,
    format smallint NOT NULL DEFAULT 1,
    pools jsonb NOT NULL,
    heard_s float8 NOT NULL,
    is_full boolean,
    sampled_s float8 NOT NULL,
    is_watched boolean NOT NULL,
    has_new_outage boolean NOT NULL,
    changed xid8 NOT NULL DEFAULT pg_current_xact_id()
);
CREATE INDEX station_status_by_change ON station_status (changed);
CREATE INDEX station_status_watched ON station_status (station_id) WHERE is_watched;
CREATE INDEX station_status_new_outages ON station_status (station_id) WHERE has_new_outage;

CREATE TABLE status_samples (
    station_id text COLLATE "C" NOT NULL,
    at_s float8 NOT NULL,
    wait_s float8 NOT NULL
);

ALTER TABLE stations ADD out_of_order jsonb, ADD out_of_order_since_s float8;
CREATE INDEX stations_out_of_order ON stations (id) WHERE out_of_order IS NOT NULL;
"""


def upgrade() -> None:
    op.execute(ROAMING)
    op.execute(LIVE_STATUS)
