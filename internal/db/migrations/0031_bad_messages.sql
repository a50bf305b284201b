CREATE TABLE bad_messages (
    id          uuid PRIMARY KEY,
    fingerprint bytea NOT NULL UNIQUE,
    source      text NOT NULL,
    org         text NOT NULL,
    received_at timestamptz NOT NULL,
    size        integer NOT NULL,
    key_id      text NOT NULL,
    reason      bytea NOT NULL,
    content     bytea NOT NULL
);
