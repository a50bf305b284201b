-- The cascade lets an earlier release, which knows nothing of this table, erase an organization whole.
CREATE TABLE audit_entries (
    id        uuid PRIMARY KEY,
    seq       uuid NOT NULL UNIQUE,
    org_id    uuid REFERENCES organizations ON DELETE CASCADE,
    at        timestamptz NOT NULL,
    actor     text NOT NULL,
    action    text NOT NULL,
    target_id text NOT NULL,
    hidden    boolean NOT NULL,
    changes   text
);
CREATE INDEX IF NOT EXISTS audit_entries_org ON audit_entries (org_id, seq);
CREATE INDEX IF NOT EXISTS audit_entries_target ON audit_entries (target_id, seq);
CREATE INDEX IF NOT EXISTS audit_entries_at ON audit_entries (at);
