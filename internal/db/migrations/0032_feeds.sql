CREATE TABLE feeds (
    org_id          uuid PRIMARY KEY REFERENCES organizations ON DELETE CASCADE,
    id              uuid NOT NULL,
    last_position   bigint NOT NULL,
    removed_through bigint NOT NULL,
    filled          boolean NOT NULL,
    swept_to        uuid NOT NULL,
    sweep_at        timestamptz NOT NULL,
    created_at      timestamptz NOT NULL
);
