-- Postrider publishes each row that is committed here as one event, and deletes it.
-- Its user needs only this: GRANT SELECT, DELETE, UPDATE (error) ON postrider_outbox TO 'postrider'@'host';
CREATE TABLE postrider_outbox (
    id           bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
    org_id       text NOT NULL,
    event_type   text NOT NULL,
    data         longtext NOT NULL, -- JSON; the type json would not keep its bytes
    event_id     text,
    source       text,
    entity_type  text,
    entity_id    text,
    ordering_key text,
    channels     text, -- a JSON list of strings
    -- Times are text with an offset, as 2026-01-05T08:00:00Z, since a datetime has no zone.
    timestamp    text,
    deliver_at   text,
    -- Why Postrider refused the row. Set it to NULL to have the row tried again.
    error        varchar(500) CHECK (error <> ''),
    -- Leave these two to their defaults. The nonce tells a row from an earlier one with the same id.
    nonce        char(36) CHARACTER SET ascii NOT NULL DEFAULT (uuid()),
    created_at   datetime(6) NOT NULL DEFAULT (utc_timestamp(6)),
    CONSTRAINT postrider_outbox_leave_nonce_to_its_default CHECK (error IS NOT NULL OR (
        nonce REGEXP '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$' AND nonce <> '00000000-0000-0000-0000-000000000000')),
    KEY postrider_outbox_waiting (error, id)
) ENGINE = InnoDB DEFAULT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
