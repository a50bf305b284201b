-- IF NOT EXISTS lets an operator build it beforehand, without blocking writes.
CREATE INDEX IF NOT EXISTS endpoints_disabled ON endpoints (id) WHERE NOT enabled AND deleted_at IS NULL;

CREATE TABLE alert_outages (
    endpoint_id uuid PRIMARY KEY REFERENCES endpoints ON DELETE CASCADE,
    org_id      uuid NOT NULL,
    state       text NOT NULL,
    started_at  timestamptz NOT NULL,
    observed_at timestamptz NOT NULL,
    reported    boolean NOT NULL
);
CREATE INDEX alert_outages_unreported ON alert_outages (org_id) WHERE NOT reported;
