CREATE TABLE settings (
    name   text PRIMARY KEY,
    key_id text NOT NULL,
    sealed bytea NOT NULL
);

CREATE TABLE organizations (
    id         uuid PRIMARY KEY,
    seq        uuid NOT NULL UNIQUE,
    name       text NOT NULL,
    audiences  text,
    is_default boolean NOT NULL,
    erasing    boolean NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);
CREATE UNIQUE INDEX organizations_default ON organizations (is_default) WHERE is_default;
CREATE INDEX organizations_erasing ON organizations (id) WHERE erasing;

CREATE TABLE tokens (
    id         uuid PRIMARY KEY,
    kind       text NOT NULL,
    role       text NOT NULL,
    org_id     uuid REFERENCES organizations ON DELETE CASCADE,
    parent_id  uuid REFERENCES tokens ON DELETE CASCADE,
    name       text NOT NULL,
    hash       text NOT NULL UNIQUE,
    expires_at timestamptz,
    created_at timestamptz NOT NULL
);
CREATE INDEX tokens_kind ON tokens (kind, id);
CREATE INDEX tokens_org ON tokens (org_id);
CREATE INDEX tokens_parent ON tokens (parent_id);

CREATE TABLE event_types (
    name        text PRIMARY KEY,
    description text NOT NULL,
    group_name  text NOT NULL,
    data_schema bytea,
    source      text NOT NULL,
    audience    text NOT NULL,
    internal    boolean NOT NULL,
    retired     boolean NOT NULL,
    updated_at  timestamptz NOT NULL
);

CREATE TABLE endpoints (
    id                    uuid PRIMARY KEY,
    org_id                uuid NOT NULL REFERENCES organizations,
    url                   text NOT NULL,
    name                  text NOT NULL,
    description           text NOT NULL,
    event_types           text,
    enabled               boolean NOT NULL,
    disabled_reason       text NOT NULL,
    format                text NOT NULL,
    hidden                boolean NOT NULL,
    filter_expr           text NOT NULL,
    transform_expr        text NOT NULL,
    rate_limit            double precision NOT NULL,
    max_concurrency       integer NOT NULL,
    ordered               boolean NOT NULL,
    sealed                bytea,
    key_id                text NOT NULL,
    next_send_at          timestamptz,
    failing_since         timestamptz,
    failing_deliveries    integer NOT NULL,
    unreported_disable    boolean NOT NULL,
    unreported_exhausted  integer NOT NULL,
    last_exhausted_id     uuid,
    exhausted_reported_at timestamptz,
    created_at            timestamptz NOT NULL,
    updated_at            timestamptz NOT NULL,
    deleted_at            timestamptz
);
CREATE INDEX endpoints_org ON endpoints (org_id, id);
CREATE INDEX endpoints_failing ON endpoints (id) WHERE failing_since IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX endpoints_unreported_disable ON endpoints (id) WHERE unreported_disable;
CREATE INDEX endpoints_unreported_exhausted ON endpoints (id) WHERE unreported_exhausted > 0;

CREATE TABLE events (
    seq             uuid PRIMARY KEY,
    id              uuid NOT NULL,
    org_id          uuid NOT NULL REFERENCES organizations,
    type            text NOT NULL,
    source          text NOT NULL,
    entity_type     text NOT NULL,
    entity_id       text NOT NULL,
    occurred_at     timestamptz NOT NULL,
    ordering_key    text NOT NULL,
    deliver_at      timestamptz,
    filtered        text NOT NULL,
    hidden          boolean NOT NULL,
    test            boolean NOT NULL,
    missed_by       text,
    idempotency_key text,
    batch_size      integer NOT NULL,
    fingerprint     bytea,
    trace_parent    text NOT NULL,
    created_at      timestamptz NOT NULL,
    -- Last, so that SQLite reads the other columns without walking through it.
    data            bytea NOT NULL
);
CREATE UNIQUE INDEX events_id ON events (org_id, id);
CREATE UNIQUE INDEX events_idempotency ON events (org_id, idempotency_key) WHERE idempotency_key IS NOT NULL;
CREATE INDEX events_org ON events (org_id, seq);
CREATE INDEX events_type ON events (org_id, type, seq);

CREATE TABLE deliveries (
    id               uuid PRIMARY KEY,
    org_id           uuid NOT NULL,
    endpoint_id      uuid NOT NULL,
    event_seq        uuid NOT NULL REFERENCES events,
    event_id         uuid NOT NULL,
    event_type       text NOT NULL,
    hidden           boolean NOT NULL,
    status           text NOT NULL,
    step             integer NOT NULL,
    attempt_count    integer NOT NULL,
    last_status_code integer,
    last_error       text NOT NULL,
    last_attempt_at  timestamptz,
    next_attempt_at  timestamptz,
    delivered_at     timestamptz,
    place            bigint,
    ordering_key     text NOT NULL,
    waiting_for      uuid,
    replay_id        uuid,
    batch_id         uuid,
    created_at       timestamptz NOT NULL,
    data_at          integer,
    frame            bytea
);
CREATE INDEX deliveries_org ON deliveries (org_id, id);
CREATE INDEX deliveries_org_status ON deliveries (org_id, status, id);
CREATE INDEX deliveries_org_type ON deliveries (org_id, event_type, id);
CREATE INDEX deliveries_endpoint ON deliveries (endpoint_id, id);
CREATE INDEX deliveries_endpoint_status ON deliveries (endpoint_id, status, id);
CREATE INDEX deliveries_event ON deliveries (event_seq);
CREATE INDEX deliveries_retrying ON deliveries (next_attempt_at, id) WHERE status = 'failed';
CREATE INDEX deliveries_replay ON deliveries (replay_id, status) WHERE replay_id IS NOT NULL;
CREATE INDEX deliveries_line ON deliveries (endpoint_id, ordering_key, place)
    WHERE place IS NOT NULL AND status IN ('pending', 'failed');

CREATE TABLE attempts (
    id            uuid NOT NULL,
    delivery_id   uuid NOT NULL REFERENCES deliveries ON DELETE CASCADE,
    number        integer NOT NULL,
    endpoint_id   uuid NOT NULL,
    attempt_key   text NOT NULL,
    triggered_by  text NOT NULL,
    status_code   integer,
    duration_ms   bigint NOT NULL,
    attempted_at  timestamptz NOT NULL,
    success       boolean NOT NULL,
    url           text NOT NULL,
    error         text NOT NULL,
    response_body text NOT NULL,
    PRIMARY KEY (delivery_id, number)
);
CREATE INDEX attempts_endpoint ON attempts (endpoint_id, attempted_at, success, duration_ms);

CREATE TABLE outbox (
    delivery_id uuid PRIMARY KEY,
    endpoint_id uuid NOT NULL,
    lane        integer NOT NULL,
    due_at      timestamptz NOT NULL,
    slot_id     uuid,
    resume      boolean NOT NULL
);
CREATE INDEX outbox_ready ON outbox (endpoint_id, lane, due_at, delivery_id) WHERE slot_id IS NULL AND lane < 2;
CREATE INDEX outbox_due ON outbox (lane, due_at);
CREATE INDEX outbox_slot ON outbox (slot_id) WHERE slot_id IS NOT NULL;

CREATE TABLE slots (
    id          uuid PRIMARY KEY,
    endpoint_id uuid NOT NULL,
    org_id      uuid NOT NULL,
    width       integer NOT NULL,
    wanted      boolean NOT NULL,
    batch_id    uuid,
    filling     boolean NOT NULL,
    running     boolean NOT NULL,
    not_before  timestamptz,
    expires_at  timestamptz NOT NULL
);
CREATE INDEX slots_org ON slots (org_id);

CREATE TABLE errands (
    id          uuid PRIMARY KEY,
    delivery_id uuid NOT NULL
);

CREATE TABLE replays (
    id          uuid PRIMARY KEY,
    org_id      uuid NOT NULL REFERENCES organizations ON DELETE CASCADE,
    endpoint_id uuid NOT NULL REFERENCES endpoints ON DELETE CASCADE,
    hidden      boolean NOT NULL,
    since_at    timestamptz NOT NULL,
    until_at    timestamptz,
    event_types text,
    which       text NOT NULL,
    status      text NOT NULL,
    last_seq    uuid NOT NULL,
    scanning    boolean NOT NULL,
    scanned     integer NOT NULL,
    queued      integer NOT NULL,
    created_at  timestamptz NOT NULL,
    finished_at timestamptz
);
CREATE INDEX replays_endpoint ON replays (endpoint_id, id);
CREATE INDEX replays_org ON replays (org_id);
CREATE INDEX replays_running ON replays (id) WHERE status = 'running';
