-- The policy. Other systems write acl, permits, local_groups and group_membership
-- with plain SQL. file_digest is set on rows that a policy file wrote, and stops
-- fitting when something else edits the row.

CREATE TABLE applications (
    name     text PRIMARY KEY CHECK (name <> ''),
    settings jsonb NOT NULL DEFAULT '{}' CHECK (jsonb_typeof(settings) = 'object')
);

CREATE TABLE acl (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    application text NOT NULL REFERENCES applications ON DELETE CASCADE,
    path        text NOT NULL CONSTRAINT path_starts_with_a_slash CHECK (path LIKE '/%'),
    effect      text NOT NULL CONSTRAINT effect_is_allow_or_deny CHECK (effect IN ('allow', 'deny')),
    principal   text NOT NULL CONSTRAINT principal_has_a_known_form
                CHECK (principal ~* '^(anyone|nobody|authenticated|(user|group|attr|has|hook):.+)$'),
    methods     text,
    networks    text,
    until       text CONSTRAINT until_starts_with_a_date CHECK (until ~ '^\d{4}-\d\d-\d\d'),
    file_digest text
);
CREATE UNIQUE INDEX acl_row_is_unique
    ON acl (application, path, effect, principal, coalesce(methods, ''), md5(coalesce(networks, '')), coalesce(until, ''));

-- until is text so that a bare date can mean "through that day, UTC".
CREATE TABLE permits (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    application text NOT NULL REFERENCES applications ON DELETE CASCADE,
    principal   text NOT NULL CONSTRAINT principal_has_a_known_form
                CHECK (principal ~* '^(anyone|nobody|authenticated|(user|group|attr|hook):.+)$'),
    role        text CONSTRAINT role_is_not_empty CHECK (role <> ''),
    privilege   text CONSTRAINT privilege_is_not_empty CHECK (privilege <> ''),
    scope       text COLLATE "C" CONSTRAINT scope_is_null_or_not_empty CHECK (scope <> ''),
    until       text CONSTRAINT until_starts_with_a_date CHECK (until ~ '^\d{4}-\d\d-\d\d'),
    file_digest text,
    CONSTRAINT either_role_or_privilege CHECK ((role IS NULL) <> (privilege IS NULL))
);
CREATE UNIQUE INDEX permit_is_unique
    ON permits (application, coalesce(scope, ''), principal, coalesce(role, ''), coalesce(privilege, ''), coalesce(until, ''));

CREATE TABLE local_groups (
    name text PRIMARY KEY CONSTRAINT name_is_not_empty CHECK (name <> '')
);

CREATE TABLE group_membership (
    group_name  text NOT NULL REFERENCES local_groups ON DELETE CASCADE ON UPDATE CASCADE,
    user_id     text NOT NULL CONSTRAINT user_id_is_not_empty CHECK (user_id <> ''),
    file_digest text,
    PRIMARY KEY (group_name, user_id)
);

-- The history. A revision is one transaction. It gets its number as it commits,
-- so whoever has seen number n has seen all that will ever come before it.

CREATE TABLE revisions (
    id     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    number bigint UNIQUE,
    at     timestamptz NOT NULL DEFAULT now(),
    actor  text NOT NULL
);
CREATE SEQUENCE revision_numbers;

CREATE TABLE changes (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    revision_id bigint NOT NULL,
    table_name  text NOT NULL,
    before      jsonb,
    after       jsonb
);
CREATE INDEX changes_by_revision ON changes (revision_id, id);
-- After one large import the planner would take every revision for that large, and scan the table.
ALTER TABLE changes ALTER revision_id SET (n_distinct = -1);

CREATE VIEW history AS
    SELECT r.number AS revision, c.id, r.at, r.actor, c.table_name, c.before, c.after
    FROM changes c JOIN revisions r ON r.id = c.revision_id;

-- The functions run as their owner, so a writer needs rights on its own table only.
-- Unless pg_temp is named last, a writer's temporary tables would stand in for ours.
SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE FUNCTION number_revision() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('postern revision'));
    UPDATE revisions SET number = nextval('revision_numbers'), at = clock_timestamp() WHERE id = NEW.id;
    PERFORM pg_notify('postern', '');
    RETURN NULL;
END $$;

CREATE CONSTRAINT TRIGGER number_at_commit AFTER INSERT ON revisions
    DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION number_revision();

CREATE FUNCTION record_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT AS $$
DECLARE
    revision bigint;
    actor text;
BEGIN
    IF TG_OP = 'UPDATE' AND OLD IS NOT DISTINCT FROM NEW THEN
        RETURN NULL;
    END IF;
    -- A committed revision has a number, so one without is this transaction's own.
    SELECT id INTO revision FROM revisions WHERE number IS NULL;
    IF revision IS NULL THEN
        IF has_table_privilege(session_user, 'applications', 'INSERT') THEN -- Postern may act for someone
            actor := nullif(current_setting('postern.actor', true), '');
        END IF;
        INSERT INTO revisions (actor) VALUES (coalesce(actor, 'sql:' || session_user)) RETURNING id INTO revision;
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        EXECUTE format('INSERT INTO changes (revision_id, table_name, before) SELECT $1, $2, to_jsonb(t) FROM %I.%I t',
            TG_TABLE_SCHEMA, TG_TABLE_NAME) USING revision, TG_TABLE_NAME;
    ELSE
        INSERT INTO changes (revision_id, table_name, before, after)
            VALUES (revision, TG_TABLE_NAME, to_jsonb(OLD), to_jsonb(NEW));
    END IF;
    RETURN NULL;
END $$;

REVOKE EXECUTE ON FUNCTION number_revision(), record_change() FROM PUBLIC;

DO $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY ARRAY['applications', 'acl', 'permits', 'local_groups', 'group_membership'] LOOP
        EXECUTE format('CREATE TRIGGER record_rows AFTER INSERT OR UPDATE OR DELETE ON %I
            FOR EACH ROW EXECUTE FUNCTION record_change()', name);
        EXECUTE format('CREATE TRIGGER record_truncate BEFORE TRUNCATE ON %I
            FOR EACH STATEMENT EXECUTE FUNCTION record_change()', name);
    END LOOP;
END $$;
