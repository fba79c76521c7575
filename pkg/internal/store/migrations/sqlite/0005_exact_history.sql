-- Makes the history say exactly what the tables hold, however plain SQL writes them.
--
-- - json_object embeds what a JSON function returned, so the text json('null') was recorded as
--   NULL. Appending '' makes it plain text.
-- - A blob is never equal to a text, so it could stand beside its twin, and could not be deleted
--   by its content. It is refused.
-- - UPDATE OR REPLACE deletes the row in its way and fires no trigger. That row is noted in
--   displaced beforehand. A clash of rowids is refused.
-- - With recursive_triggers, REPLACE does fire the delete triggers. They empty displaced, so that
--   the row is recorded once, and its successor as new.

DROP TRIGGER local_groups_rename; -- local_groups_update takes this over, after it has used displaced

-- applications

DROP TRIGGER applications_insert;
DROP TRIGGER applications_update;

CREATE TRIGGER applications_insert_blob BEFORE INSERT ON applications
WHEN 'blob' IN (typeof(NEW.name))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER applications_update_blob BEFORE UPDATE ON applications
WHEN 'blob' IN (typeof(NEW.name))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER applications_replace BEFORE INSERT ON applications
WHEN EXISTS (SELECT 1 FROM applications WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'a row has this rowid; use UPDATE'); END;

CREATE TRIGGER applications_renumber BEFORE UPDATE ON applications
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM applications WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER applications_vacate AFTER DELETE ON applications
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER applications_insert AFTER INSERT ON applications
BEGIN INSERT INTO recorder VALUES ('applications',
    (SELECT before FROM displaced),
    json_object('name', NEW.name || '', 'settings', json(NEW.settings)));
END;

CREATE TRIGGER applications_update AFTER UPDATE ON applications
BEGIN
    INSERT INTO recorder VALUES ('applications',
        json_object('name', OLD.name, 'settings', json(OLD.settings)),
        json_object('name', NEW.name || '', 'settings', json(NEW.settings)));
END;

-- acl

DROP TRIGGER acl_insert;
DROP TRIGGER acl_update;

CREATE TRIGGER acl_insert_blob BEFORE INSERT ON acl
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.path), typeof(NEW.effect), typeof(NEW.principal),
        typeof(NEW.methods), typeof(NEW.networks), typeof(NEW.until), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER acl_update_blob BEFORE UPDATE ON acl
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.path), typeof(NEW.effect), typeof(NEW.principal),
        typeof(NEW.methods), typeof(NEW.networks), typeof(NEW.until), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER acl_renumber BEFORE UPDATE ON acl
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM acl WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER acl_vacate AFTER DELETE ON acl
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER acl_insert AFTER INSERT ON acl
BEGIN INSERT INTO recorder VALUES ('acl',
    (SELECT before FROM displaced),
    json_object('id', NEW.id, 'application', NEW.application || '', 'path', NEW.path || '',
        'effect', NEW.effect || '', 'principal', NEW.principal || '', 'methods', NEW.methods || '',
        'networks', NEW.networks || '', 'until', NEW.until || '', 'file_digest', NEW.file_digest || ''));
END;

CREATE TRIGGER acl_update_displace BEFORE UPDATE ON acl
BEGIN UPDATE displaced SET before = (
    SELECT json_object('id', id, 'application', application, 'path', path, 'effect', effect,
        'principal', principal, 'methods', methods, 'networks', networks, 'until', until,
        'file_digest', file_digest)
    FROM acl WHERE rowid <> OLD.rowid AND application = NEW.application AND path = NEW.path
        AND effect = NEW.effect AND principal = NEW.principal
        AND coalesce(methods, '') = coalesce(NEW.methods, '')
        AND coalesce(networks, '') = coalesce(NEW.networks, '')
        AND coalesce(until, '') = coalesce(NEW.until, ''));
END;

CREATE TRIGGER acl_update AFTER UPDATE ON acl
BEGIN
    INSERT INTO recorder VALUES ('acl', (SELECT before FROM displaced), NULL);
    INSERT INTO recorder VALUES ('acl',
        json_object('id', OLD.id, 'application', OLD.application, 'path', OLD.path, 'effect', OLD.effect,
            'principal', OLD.principal, 'methods', OLD.methods, 'networks', OLD.networks, 'until', OLD.until,
            'file_digest', OLD.file_digest),
        json_object('id', NEW.id, 'application', NEW.application || '', 'path', NEW.path || '',
            'effect', NEW.effect || '', 'principal', NEW.principal || '', 'methods', NEW.methods || '',
            'networks', NEW.networks || '', 'until', NEW.until || '', 'file_digest', NEW.file_digest || ''));
END;

-- permits

DROP TRIGGER permits_insert;
DROP TRIGGER permits_update;

CREATE TRIGGER permits_insert_blob BEFORE INSERT ON permits
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.principal), typeof(NEW.role), typeof(NEW.privilege),
        typeof(NEW.scope), typeof(NEW.until), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER permits_update_blob BEFORE UPDATE ON permits
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.principal), typeof(NEW.role), typeof(NEW.privilege),
        typeof(NEW.scope), typeof(NEW.until), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER permits_renumber BEFORE UPDATE ON permits
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM permits WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER permits_vacate AFTER DELETE ON permits
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER permits_insert AFTER INSERT ON permits
BEGIN INSERT INTO recorder VALUES ('permits',
    (SELECT before FROM displaced),
    json_object('id', NEW.id, 'application', NEW.application || '', 'principal', NEW.principal || '',
        'role', NEW.role || '', 'privilege', NEW.privilege || '', 'scope', NEW.scope || '',
        'until', NEW.until || '', 'file_digest', NEW.file_digest || ''));
END;

CREATE TRIGGER permits_update_displace BEFORE UPDATE ON permits
BEGIN UPDATE displaced SET before = (
    SELECT json_object('id', id, 'application', application, 'principal', principal, 'role', role,
        'privilege', privilege, 'scope', scope, 'until', until, 'file_digest', file_digest)
    FROM permits WHERE rowid <> OLD.rowid AND application = NEW.application
        AND coalesce(scope, '') = coalesce(NEW.scope, '') AND principal = NEW.principal
        AND coalesce(role, '') = coalesce(NEW.role, '')
        AND coalesce(privilege, '') = coalesce(NEW.privilege, '')
        AND coalesce(until, '') = coalesce(NEW.until, ''));
END;

CREATE TRIGGER permits_update AFTER UPDATE ON permits
BEGIN
    INSERT INTO recorder VALUES ('permits', (SELECT before FROM displaced), NULL);
    INSERT INTO recorder VALUES ('permits',
        json_object('id', OLD.id, 'application', OLD.application, 'principal', OLD.principal, 'role', OLD.role,
            'privilege', OLD.privilege, 'scope', OLD.scope, 'until', OLD.until, 'file_digest', OLD.file_digest),
        json_object('id', NEW.id, 'application', NEW.application || '', 'principal', NEW.principal || '',
            'role', NEW.role || '', 'privilege', NEW.privilege || '', 'scope', NEW.scope || '',
            'until', NEW.until || '', 'file_digest', NEW.file_digest || ''));
END;

-- local_groups

DROP TRIGGER local_groups_insert;
DROP TRIGGER local_groups_update;

CREATE TRIGGER local_groups_insert_blob BEFORE INSERT ON local_groups
WHEN 'blob' IN (typeof(NEW.name))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER local_groups_update_blob BEFORE UPDATE ON local_groups
WHEN 'blob' IN (typeof(NEW.name))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER local_groups_replace BEFORE INSERT ON local_groups
WHEN EXISTS (SELECT 1 FROM local_groups WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'a row has this rowid; use UPDATE'); END;

CREATE TRIGGER local_groups_renumber BEFORE UPDATE ON local_groups
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM local_groups WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER local_groups_vacate AFTER DELETE ON local_groups
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER local_groups_insert AFTER INSERT ON local_groups
BEGIN INSERT INTO recorder VALUES ('local_groups',
    (SELECT before FROM displaced),
    json_object('name', NEW.name || ''));
END;

CREATE TRIGGER local_groups_update_displace BEFORE UPDATE ON local_groups
BEGIN UPDATE displaced SET before = (
    SELECT json_object('name', name)
    FROM local_groups WHERE rowid <> OLD.rowid AND name = NEW.name);
END;

CREATE TRIGGER local_groups_update AFTER UPDATE ON local_groups
BEGIN
    INSERT INTO recorder VALUES ('local_groups', (SELECT before FROM displaced), NULL);
    INSERT INTO recorder VALUES ('local_groups',
        json_object('name', OLD.name),
        json_object('name', NEW.name || ''));
    UPDATE group_membership SET group_name = NEW.name WHERE group_name = OLD.name AND NEW.name <> OLD.name;
END;

-- group_membership

DROP TRIGGER group_membership_insert;
DROP TRIGGER group_membership_update;

CREATE TRIGGER group_membership_insert_blob BEFORE INSERT ON group_membership
WHEN 'blob' IN (typeof(NEW.group_name), typeof(NEW.user_id), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER group_membership_update_blob BEFORE UPDATE ON group_membership
WHEN 'blob' IN (typeof(NEW.group_name), typeof(NEW.user_id), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER group_membership_replace BEFORE INSERT ON group_membership
WHEN EXISTS (SELECT 1 FROM group_membership WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'a row has this rowid; use UPDATE'); END;

CREATE TRIGGER group_membership_renumber BEFORE UPDATE ON group_membership
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM group_membership WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER group_membership_vacate AFTER DELETE ON group_membership
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER group_membership_insert AFTER INSERT ON group_membership
BEGIN INSERT INTO recorder VALUES ('group_membership',
    (SELECT before FROM displaced),
    json_object('group_name', NEW.group_name || '', 'user_id', NEW.user_id || '',
        'file_digest', NEW.file_digest || ''));
END;

CREATE TRIGGER group_membership_update_displace BEFORE UPDATE ON group_membership
BEGIN UPDATE displaced SET before = (
    SELECT json_object('group_name', group_name, 'user_id', user_id, 'file_digest', file_digest)
    FROM group_membership WHERE rowid <> OLD.rowid AND group_name = NEW.group_name AND user_id = NEW.user_id);
END;

CREATE TRIGGER group_membership_update AFTER UPDATE ON group_membership
BEGIN
    INSERT INTO recorder VALUES ('group_membership', (SELECT before FROM displaced), NULL);
    INSERT INTO recorder VALUES ('group_membership',
        json_object('group_name', OLD.group_name, 'user_id', OLD.user_id, 'file_digest', OLD.file_digest),
        json_object('group_name', NEW.group_name || '', 'user_id', NEW.user_id || '',
            'file_digest', NEW.file_digest || ''));
END;

-- scope_labels

DROP TRIGGER scope_labels_insert;
DROP TRIGGER scope_labels_update;

CREATE TRIGGER scope_labels_insert_blob BEFORE INSERT ON scope_labels
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.scope), typeof(NEW.label), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER scope_labels_update_blob BEFORE UPDATE ON scope_labels
WHEN 'blob' IN (typeof(NEW.application), typeof(NEW.scope), typeof(NEW.label), typeof(NEW.file_digest))
BEGIN SELECT RAISE(ABORT, 'a value is a blob; write it as text'); END;

CREATE TRIGGER scope_labels_replace BEFORE INSERT ON scope_labels
WHEN EXISTS (SELECT 1 FROM scope_labels WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'a row has this rowid; use UPDATE'); END;

CREATE TRIGGER scope_labels_renumber BEFORE UPDATE ON scope_labels
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM scope_labels WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER scope_labels_vacate AFTER DELETE ON scope_labels
BEGIN UPDATE displaced SET before = NULL; END;

CREATE TRIGGER scope_labels_insert AFTER INSERT ON scope_labels
BEGIN INSERT INTO recorder VALUES ('scope_labels',
    (SELECT before FROM displaced),
    json_object('application', NEW.application || '', 'scope', NEW.scope || '', 'label', NEW.label || '',
        'file_digest', NEW.file_digest || ''));
END;

CREATE TRIGGER scope_labels_update_displace BEFORE UPDATE ON scope_labels
BEGIN UPDATE displaced SET before = (
    SELECT json_object('application', application, 'scope', scope, 'label', label, 'file_digest', file_digest)
    FROM scope_labels WHERE rowid <> OLD.rowid AND application = NEW.application AND scope = NEW.scope);
END;

CREATE TRIGGER scope_labels_update AFTER UPDATE ON scope_labels
BEGIN
    INSERT INTO recorder VALUES ('scope_labels', (SELECT before FROM displaced), NULL);
    INSERT INTO recorder VALUES ('scope_labels',
        json_object('application', OLD.application, 'scope', OLD.scope, 'label', OLD.label,
            'file_digest', OLD.file_digest),
        json_object('application', NEW.application || '', 'scope', NEW.scope || '', 'label', NEW.label || '',
            'file_digest', NEW.file_digest || ''));
END;

-- Instances read all tokens and revocations again when plain SQL changes any, so it is enough that one is recorded.

CREATE TRIGGER tokens_renumber BEFORE UPDATE ON tokens
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM tokens WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

CREATE TRIGGER revocations_renumber BEFORE UPDATE ON revocations
WHEN NEW.rowid <> OLD.rowid AND EXISTS (SELECT 1 FROM revocations WHERE rowid = NEW.rowid)
BEGIN SELECT RAISE(ABORT, 'another row has this id; delete that row first'); END;

-- A person's tokens, and a page of all tokens, are found without reading the others.

CREATE INDEX IF NOT EXISTS tokens_by_name ON tokens (lower(user_name));
CREATE INDEX IF NOT EXISTS tokens_by_user_id ON tokens (user_id);
CREATE INDEX IF NOT EXISTS tokens_by_age ON tokens (created, id);

-- The history up to this revision was stored by a release that kept all of it, and is never trimmed.

DROP TABLE IF EXISTS untrimmed_history;
CREATE TABLE untrimmed_history (last_revision INTEGER NOT NULL);
INSERT INTO untrimmed_history SELECT coalesce(max(number), 0) FROM revisions;
