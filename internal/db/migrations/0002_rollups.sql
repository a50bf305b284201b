-- A roll-up sums up an endpoint's minute or hour. Times are in Unix seconds.
CREATE TABLE rollups (
    endpoint_id uuid NOT NULL REFERENCES endpoints ON DELETE CASCADE,
    seconds     integer NOT NULL,
    start_at    bigint NOT NULL,
    stale       boolean NOT NULL,
    change_id   uuid NOT NULL,
    summary     bytea,
    PRIMARY KEY (endpoint_id, seconds, start_at)
);
CREATE INDEX rollups_stale ON rollups (start_at) WHERE stale;
CREATE INDEX rollups_endpoint_stale ON rollups (endpoint_id, seconds, start_at) WHERE stale;

-- Workers build the roll-ups of existing records in the background.
CREATE TABLE rollup_rebuilds (
    endpoint_id uuid PRIMARY KEY REFERENCES endpoints ON DELETE CASCADE,
    due_at      bigint NOT NULL,
    next_at     bigint NOT NULL
);
CREATE INDEX rollup_rebuilds_due ON rollup_rebuilds (due_at);
INSERT INTO rollup_rebuilds SELECT id, 0, 0 FROM endpoints;

-- IF NOT EXISTS lets an operator build it beforehand, without blocking writes.
CREATE INDEX IF NOT EXISTS deliveries_endpoint_type ON deliveries (endpoint_id, event_type, id);
