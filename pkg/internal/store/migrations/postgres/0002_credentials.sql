-- Tokens and revocations reach the instances as the policy does: through the history.
-- Times are RFC 3339 text, as on SQLite.

CREATE TABLE tokens (
    id           text PRIMARY KEY,
    hash         text NOT NULL UNIQUE,
    user_name    text NOT NULL, -- empty for an application's own
    user_id      text NOT NULL,
    applications text NOT NULL,
    label        text NOT NULL,
    created      text NOT NULL,
    expires      text NOT NULL  -- empty for never
);

CREATE TABLE revocations (
    account text PRIMARY KEY,
    at      text NOT NULL
);

CREATE TRIGGER record_rows AFTER INSERT OR UPDATE OR DELETE ON tokens FOR EACH ROW EXECUTE FUNCTION record_change();
CREATE TRIGGER record_truncate BEFORE TRUNCATE ON tokens FOR EACH STATEMENT EXECUTE FUNCTION record_change();
CREATE TRIGGER record_rows AFTER INSERT OR UPDATE OR DELETE ON revocations FOR EACH ROW EXECUTE FUNCTION record_change();
CREATE TRIGGER record_truncate BEFORE TRUNCATE ON revocations FOR EACH STATEMENT EXECUTE FUNCTION record_change();
