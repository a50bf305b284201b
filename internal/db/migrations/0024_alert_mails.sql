CREATE TABLE alert_mails (
    id          uuid PRIMARY KEY,
    org_id      uuid NOT NULL REFERENCES organizations ON DELETE CASCADE,
    recipient   text NOT NULL,
    subject     text NOT NULL,
    created_at  timestamptz NOT NULL,
    next_try_at timestamptz NOT NULL,
    tries       integer NOT NULL,
    last_error  text NOT NULL,
    refused_at  timestamptz,
    finished_at timestamptz,
    body        text NOT NULL
);
CREATE INDEX alert_mails_org ON alert_mails (org_id, created_at);
CREATE INDEX alert_mails_due ON alert_mails (next_try_at) WHERE finished_at IS NULL;
