-- Postrider publishes each row that is committed here as one event, and deletes it.
-- Its user needs only this: GRANT SELECT, DELETE, UPDATE (error) ON postrider_outbox TO postrider;
CREATE TABLE postrider_outbox (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    org_id       text NOT NULL,
    event_type   text NOT NULL,
    data         text NOT NULL, -- JSON; jsonb would not keep its bytes
    event_id     text,
    source       text,
    entity_type  text,
    entity_id    text,
    ordering_key text,
    channels     text, -- a JSON list of strings
    timestamp    timestamptz,
    deliver_at   timestamptz,
    -- Why Postrider refused the row. Set it to NULL to have the row tried again.
    error        text CHECK (error <> ''),
    -- Leave these two to their defaults. The nonce tells a row from an earlier one with the same id.
    nonce        uuid NOT NULL DEFAULT gen_random_uuid(),
    created_at   timestamptz NOT NULL DEFAULT clock_timestamp(),
    CONSTRAINT postrider_outbox_leave_nonce_to_its_default
        CHECK (error IS NOT NULL OR nonce <> '00000000-0000-0000-0000-000000000000')
) WITH (
    -- Vacuum early, and never take the exclusive lock that shortening the file needs.
    autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false,
    toast.autovacuum_vacuum_scale_factor = 0, toast.autovacuum_vacuum_threshold = 1000, toast.vacuum_truncate = false
);
CREATE INDEX postrider_outbox_waiting ON postrider_outbox (id) WHERE error IS NULL;
CREATE INDEX postrider_outbox_refused ON postrider_outbox (id) WHERE error IS NOT NULL;
