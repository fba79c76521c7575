-- Tokens and revocations reach the instances as the policy does: through the history.
-- Times are RFC 3339 text.

CREATE TABLE tokens (
    id           TEXT NOT NULL PRIMARY KEY,
    hash         TEXT NOT NULL UNIQUE,
    user_name    TEXT NOT NULL, -- empty for an application's own
    user_id      TEXT NOT NULL,
    applications TEXT NOT NULL,
    label        TEXT NOT NULL,
    created      TEXT NOT NULL,
    expires      TEXT NOT NULL  -- empty for never
);

CREATE TABLE revocations (
    account TEXT NOT NULL PRIMARY KEY,
    at      TEXT NOT NULL
);

CREATE TRIGGER tokens_insert AFTER INSERT ON tokens
BEGIN INSERT INTO recorder VALUES ('tokens',
    NULL,
    json_object('id', NEW.id, 'hash', NEW.hash, 'user_name', NEW.user_name, 'user_id', NEW.user_id,
        'applications', NEW.applications, 'label', NEW.label, 'created', NEW.created, 'expires', NEW.expires));
END;

CREATE TRIGGER tokens_update AFTER UPDATE ON tokens
BEGIN INSERT INTO recorder VALUES ('tokens',
    json_object('id', OLD.id, 'hash', OLD.hash, 'user_name', OLD.user_name, 'user_id', OLD.user_id,
        'applications', OLD.applications, 'label', OLD.label, 'created', OLD.created, 'expires', OLD.expires),
    json_object('id', NEW.id, 'hash', NEW.hash, 'user_name', NEW.user_name, 'user_id', NEW.user_id,
        'applications', NEW.applications, 'label', NEW.label, 'created', NEW.created, 'expires', NEW.expires));
END;

CREATE TRIGGER tokens_delete AFTER DELETE ON tokens
BEGIN INSERT INTO recorder VALUES ('tokens',
    json_object('id', OLD.id, 'hash', OLD.hash, 'user_name', OLD.user_name, 'user_id', OLD.user_id,
        'applications', OLD.applications, 'label', OLD.label, 'created', OLD.created, 'expires', OLD.expires),
    NULL);
END;

CREATE TRIGGER revocations_insert AFTER INSERT ON revocations
BEGIN INSERT INTO recorder VALUES ('revocations',
    NULL,
    json_object('account', NEW.account, 'at', NEW.at));
END;

CREATE TRIGGER revocations_update AFTER UPDATE ON revocations
BEGIN INSERT INTO recorder VALUES ('revocations',
    json_object('account', OLD.account, 'at', OLD.at),
    json_object('account', NEW.account, 'at', NEW.at));
END;

CREATE TRIGGER revocations_delete AFTER DELETE ON revocations
BEGIN INSERT INTO recorder VALUES ('revocations',
    json_object('account', OLD.account, 'at', OLD.at),
    NULL);
END;
