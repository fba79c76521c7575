-- The policy. Other systems write acl, permits, local_groups and group_membership
-- with plain SQL. file_digest is set on rows that a policy file wrote, and stops
-- fitting when something else edits the row.

CREATE TABLE applications (
    name     TEXT NOT NULL PRIMARY KEY CHECK (name <> ''),
    settings TEXT NOT NULL DEFAULT '{}' CHECK (json_type(settings) = 'object')
);

CREATE TABLE acl (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    application TEXT NOT NULL,
    path        TEXT NOT NULL CONSTRAINT path_starts_with_a_slash CHECK (path LIKE '/%'),
    effect      TEXT NOT NULL CONSTRAINT effect_is_allow_or_deny CHECK (effect IN ('allow', 'deny')),
    principal   TEXT NOT NULL CONSTRAINT principal_has_a_known_form CHECK (
                    lower(principal) IN ('anyone', 'nobody', 'authenticated') OR principal LIKE 'user:_%'
                    OR principal LIKE 'group:_%' OR principal LIKE 'attr:_%' OR principal LIKE 'has:_%'
                    OR principal LIKE 'hook:_%'),
    methods     TEXT,
    networks    TEXT,
    until       TEXT CONSTRAINT until_starts_with_a_date CHECK (until GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'),
    file_digest TEXT
);
CREATE UNIQUE INDEX acl_row_is_unique
    ON acl (application, path, effect, principal, coalesce(methods, ''), coalesce(networks, ''), coalesce(until, ''));

CREATE TABLE permits (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    application TEXT NOT NULL,
    principal   TEXT NOT NULL CONSTRAINT principal_has_a_known_form CHECK (
                    lower(principal) IN ('anyone', 'nobody', 'authenticated') OR principal LIKE 'user:_%'
                    OR principal LIKE 'group:_%' OR principal LIKE 'attr:_%' OR principal LIKE 'hook:_%'),
    role        TEXT CONSTRAINT role_is_not_empty CHECK (role <> ''),
    privilege   TEXT CONSTRAINT privilege_is_not_empty CHECK (privilege <> ''),
    scope       TEXT CONSTRAINT scope_is_null_or_not_empty CHECK (scope <> ''),
    until       TEXT CONSTRAINT until_starts_with_a_date CHECK (until GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'),
    file_digest TEXT,
    CONSTRAINT either_role_or_privilege CHECK ((role IS NULL) <> (privilege IS NULL))
);
CREATE UNIQUE INDEX permit_is_unique
    ON permits (application, coalesce(scope, ''), principal, coalesce(role, ''), coalesce(privilege, ''), coalesce(until, ''));

CREATE TABLE local_groups (
    name TEXT NOT NULL PRIMARY KEY CONSTRAINT name_is_not_empty CHECK (name <> '')
);

CREATE TABLE group_membership (
    group_name  TEXT NOT NULL,
    user_id     TEXT NOT NULL CONSTRAINT user_id_is_not_empty CHECK (user_id <> ''),
    file_digest TEXT,
    PRIMARY KEY (group_name, user_id)
);

-- Foreign keys are triggers, because SQLite's own are off unless each writer turns them on.

CREATE TRIGGER acl_insert_parent BEFORE INSERT ON acl
WHEN NOT EXISTS (SELECT 1 FROM applications WHERE name = NEW.application)
BEGIN SELECT RAISE(ABORT, 'no application has this name; create it with postern policy apply'); END;

CREATE TRIGGER acl_update_parent BEFORE UPDATE ON acl
WHEN NOT EXISTS (SELECT 1 FROM applications WHERE name = NEW.application)
BEGIN SELECT RAISE(ABORT, 'no application has this name; create it with postern policy apply'); END;

CREATE TRIGGER permits_insert_parent BEFORE INSERT ON permits
WHEN NOT EXISTS (SELECT 1 FROM applications WHERE name = NEW.application)
BEGIN SELECT RAISE(ABORT, 'no application has this name; create it with postern policy apply'); END;

CREATE TRIGGER permits_update_parent BEFORE UPDATE ON permits
WHEN NOT EXISTS (SELECT 1 FROM applications WHERE name = NEW.application)
BEGIN SELECT RAISE(ABORT, 'no application has this name; create it with postern policy apply'); END;

CREATE TRIGGER group_membership_insert_parent BEFORE INSERT ON group_membership
WHEN NOT EXISTS (SELECT 1 FROM local_groups WHERE name = NEW.group_name)
BEGIN SELECT RAISE(ABORT, 'no local group has this name; insert it into local_groups first'); END;

CREATE TRIGGER group_membership_update_parent BEFORE UPDATE ON group_membership
WHEN NOT EXISTS (SELECT 1 FROM local_groups WHERE name = NEW.group_name)
BEGIN SELECT RAISE(ABORT, 'no local group has this name; insert it into local_groups first'); END;

CREATE TRIGGER applications_rename BEFORE UPDATE OF name ON applications WHEN NEW.name <> OLD.name
BEGIN SELECT RAISE(ABORT, 'an application cannot be renamed'); END;

CREATE TRIGGER applications_cascade BEFORE DELETE ON applications
BEGIN
    DELETE FROM acl WHERE application = OLD.name;
    DELETE FROM permits WHERE application = OLD.name;
END;

CREATE TRIGGER local_groups_rename AFTER UPDATE OF name ON local_groups WHEN NEW.name <> OLD.name
BEGIN UPDATE group_membership SET group_name = NEW.name WHERE group_name = OLD.name; END;

CREATE TRIGGER local_groups_cascade BEFORE DELETE ON local_groups
BEGIN DELETE FROM group_membership WHERE group_name = OLD.name; END;

-- REPLACE fires no delete trigger, so replacing a row by its id would go unrecorded.

CREATE TRIGGER acl_replace BEFORE INSERT ON acl WHEN EXISTS (SELECT 1 FROM acl WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'a row has this id; use UPDATE'); END;

CREATE TRIGGER permits_replace BEFORE INSERT ON permits WHEN EXISTS (SELECT 1 FROM permits WHERE id = NEW.id)
BEGIN SELECT RAISE(ABORT, 'a row has this id; use UPDATE'); END;

-- The history. A trigger cannot see where a transaction ends, so each row that plain
-- SQL changes is a revision of its own. Postern groups its changes by keeping a row
-- in writer for the length of its transaction.

CREATE TABLE revisions (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    at     TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ')),
    actor  TEXT NOT NULL
);

CREATE TABLE writer (actor TEXT NOT NULL, started INTEGER NOT NULL DEFAULT 0);

CREATE TABLE changes (
    id         INTEGER PRIMARY KEY,
    revision   INTEGER NOT NULL,
    table_name TEXT NOT NULL,
    before     TEXT,
    after      TEXT
);
CREATE INDEX changes_by_revision ON changes (revision);

CREATE VIEW history AS
    SELECT c.revision, c.id, r.at, r.actor, c.table_name, c.before, c.after
    FROM changes c JOIN revisions r ON r.number = c.revision;

CREATE VIEW recorder AS SELECT table_name, before, after FROM changes;

CREATE TRIGGER record INSTEAD OF INSERT ON recorder WHEN NEW.before IS NOT NEW.after
BEGIN
    INSERT INTO revisions (actor)
        SELECT coalesce((SELECT actor FROM writer), 'sql') WHERE NOT EXISTS (SELECT 1 FROM writer WHERE started);
    UPDATE writer SET started = 1 WHERE NOT started;
    INSERT INTO changes (revision, table_name, before, after)
        VALUES ((SELECT max(number) FROM revisions), NEW.table_name, NEW.before, NEW.after);
END;

-- The row that the insert under way would replace, which makes that insert an update.
CREATE TABLE displaced (before TEXT);
INSERT INTO displaced VALUES (NULL);

CREATE TRIGGER applications_displace BEFORE INSERT ON applications
BEGIN UPDATE displaced SET before = (
    SELECT json_object('name', name, 'settings', json(settings))
    FROM applications WHERE name = NEW.name);
END;

CREATE TRIGGER applications_insert AFTER INSERT ON applications
BEGIN INSERT INTO recorder VALUES ('applications',
    (SELECT before FROM displaced),
    json_object('name', NEW.name, 'settings', json(NEW.settings)));
END;

CREATE TRIGGER applications_update AFTER UPDATE ON applications
BEGIN INSERT INTO recorder VALUES ('applications',
    json_object('name', OLD.name, 'settings', json(OLD.settings)),
    json_object('name', NEW.name, 'settings', json(NEW.settings)));
END;

CREATE TRIGGER applications_delete AFTER DELETE ON applications
BEGIN INSERT INTO recorder VALUES ('applications',
    json_object('name', OLD.name, 'settings', json(OLD.settings)),
    NULL);
END;

CREATE TRIGGER acl_displace BEFORE INSERT ON acl
BEGIN UPDATE displaced SET before = (
    SELECT json_object('id', id, 'application', application, 'path', path, 'effect', effect,
        'principal', principal, 'methods', methods, 'networks', networks, 'until', until,
        'file_digest', file_digest)
    FROM acl WHERE application = NEW.application AND path = NEW.path AND effect = NEW.effect
        AND principal = NEW.principal AND coalesce(methods, '') = coalesce(NEW.methods, '')
        AND coalesce(networks, '') = coalesce(NEW.networks, '') AND coalesce(until, '') = coalesce(NEW.until, ''));
END;

CREATE TRIGGER acl_insert AFTER INSERT ON acl
BEGIN INSERT INTO recorder VALUES ('acl',
    (SELECT before FROM displaced),
    json_object('id', NEW.id, 'application', NEW.application, 'path', NEW.path, 'effect', NEW.effect,
        'principal', NEW.principal, 'methods', NEW.methods, 'networks', NEW.networks, 'until', NEW.until,
        'file_digest', NEW.file_digest));
END;

CREATE TRIGGER acl_update AFTER UPDATE ON acl
BEGIN INSERT INTO recorder VALUES ('acl',
    json_object('id', OLD.id, 'application', OLD.application, 'path', OLD.path, 'effect', OLD.effect,
        'principal', OLD.principal, 'methods', OLD.methods, 'networks', OLD.networks, 'until', OLD.until,
        'file_digest', OLD.file_digest),
    json_object('id', NEW.id, 'application', NEW.application, 'path', NEW.path, 'effect', NEW.effect,
        'principal', NEW.principal, 'methods', NEW.methods, 'networks', NEW.networks, 'until', NEW.until,
        'file_digest', NEW.file_digest));
END;

CREATE TRIGGER acl_delete AFTER DELETE ON acl
BEGIN INSERT INTO recorder VALUES ('acl',
    json_object('id', OLD.id, 'application', OLD.application, 'path', OLD.path, 'effect', OLD.effect,
        'principal', OLD.principal, 'methods', OLD.methods, 'networks', OLD.networks, 'until', OLD.until,
        'file_digest', OLD.file_digest),
    NULL);
END;

CREATE TRIGGER permits_displace BEFORE INSERT ON permits
BEGIN UPDATE displaced SET before = (
    SELECT json_object('id', id, 'application', application, 'principal', principal, 'role', role,
        'privilege', privilege, 'scope', scope, 'until', until, 'file_digest', file_digest)
    FROM permits WHERE application = NEW.application AND coalesce(scope, '') = coalesce(NEW.scope, '') AND principal = NEW.principal
        AND coalesce(role, '') = coalesce(NEW.role, '') AND coalesce(privilege, '') = coalesce(NEW.privilege, '')
        AND coalesce(until, '') = coalesce(NEW.until, ''));
END;

CREATE TRIGGER permits_insert AFTER INSERT ON permits
BEGIN INSERT INTO recorder VALUES ('permits',
    (SELECT before FROM displaced),
    json_object('id', NEW.id, 'application', NEW.application, 'principal', NEW.principal, 'role', NEW.role,
        'privilege', NEW.privilege, 'scope', NEW.scope, 'until', NEW.until, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER permits_update AFTER UPDATE ON permits
BEGIN INSERT INTO recorder VALUES ('permits',
    json_object('id', OLD.id, 'application', OLD.application, 'principal', OLD.principal, 'role', OLD.role,
        'privilege', OLD.privilege, 'scope', OLD.scope, 'until', OLD.until, 'file_digest', OLD.file_digest),
    json_object('id', NEW.id, 'application', NEW.application, 'principal', NEW.principal, 'role', NEW.role,
        'privilege', NEW.privilege, 'scope', NEW.scope, 'until', NEW.until, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER permits_delete AFTER DELETE ON permits
BEGIN INSERT INTO recorder VALUES ('permits',
    json_object('id', OLD.id, 'application', OLD.application, 'principal', OLD.principal, 'role', OLD.role,
        'privilege', OLD.privilege, 'scope', OLD.scope, 'until', OLD.until, 'file_digest', OLD.file_digest),
    NULL);
END;

CREATE TRIGGER local_groups_displace BEFORE INSERT ON local_groups
BEGIN UPDATE displaced SET before = (
    SELECT json_object('name', name)
    FROM local_groups WHERE name = NEW.name);
END;

CREATE TRIGGER local_groups_insert AFTER INSERT ON local_groups
BEGIN INSERT INTO recorder VALUES ('local_groups',
    (SELECT before FROM displaced),
    json_object('name', NEW.name));
END;

CREATE TRIGGER local_groups_update AFTER UPDATE ON local_groups
BEGIN INSERT INTO recorder VALUES ('local_groups',
    json_object('name', OLD.name),
    json_object('name', NEW.name));
END;

CREATE TRIGGER local_groups_delete AFTER DELETE ON local_groups
BEGIN INSERT INTO recorder VALUES ('local_groups',
    json_object('name', OLD.name),
    NULL);
END;

CREATE TRIGGER group_membership_displace BEFORE INSERT ON group_membership
BEGIN UPDATE displaced SET before = (
    SELECT json_object('group_name', group_name, 'user_id', user_id, 'file_digest', file_digest)
    FROM group_membership WHERE group_name = NEW.group_name AND user_id = NEW.user_id);
END;

CREATE TRIGGER group_membership_insert AFTER INSERT ON group_membership
BEGIN INSERT INTO recorder VALUES ('group_membership',
    (SELECT before FROM displaced),
    json_object('group_name', NEW.group_name, 'user_id', NEW.user_id, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER group_membership_update AFTER UPDATE ON group_membership
BEGIN INSERT INTO recorder VALUES ('group_membership',
    json_object('group_name', OLD.group_name, 'user_id', OLD.user_id, 'file_digest', OLD.file_digest),
    json_object('group_name', NEW.group_name, 'user_id', NEW.user_id, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER group_membership_delete AFTER DELETE ON group_membership
BEGIN INSERT INTO recorder VALUES ('group_membership',
    json_object('group_name', OLD.group_name, 'user_id', OLD.user_id, 'file_digest', OLD.file_digest),
    NULL);
END;
