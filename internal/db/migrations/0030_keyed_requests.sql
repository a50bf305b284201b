CREATE TABLE keyed_requests (
    hash       text PRIMARY KEY,
    expires_at timestamptz NOT NULL,
    response   bytea
);
CREATE INDEX keyed_requests_expiry ON keyed_requests (expires_at);
