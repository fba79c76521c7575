-- Above READ COMMITTED, a TRUNCATE records the rows that its snapshot sees, and removes those
-- committed since as well. Such a revision is noted here, and instances then read the tables.
--
-- Nothing here locks a table that other systems write. The table may exist already: restoring
-- an earlier dump with --clean leaves it behind.

CREATE TABLE IF NOT EXISTS inexact_revisions (revision_id bigint NOT NULL);

SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);

CREATE OR REPLACE FUNCTION record_change() RETURNS trigger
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
        IF current_setting('transaction_isolation') <> 'read committed' THEN
            INSERT INTO inexact_revisions (revision_id) VALUES (revision);
        END IF;
    ELSE
        INSERT INTO changes (revision_id, table_name, before, after)
            VALUES (revision, TG_TABLE_NAME, to_jsonb(OLD), to_jsonb(NEW));
    END IF;
    RETURN NULL;
END $$;

-- A person's tokens, and a page of all tokens, are found without reading the others.

CREATE INDEX IF NOT EXISTS tokens_by_name ON tokens (lower(user_name COLLATE "C"));
CREATE INDEX IF NOT EXISTS tokens_by_user_id ON tokens (user_id);
CREATE INDEX IF NOT EXISTS tokens_by_age ON tokens (created, id);

-- The history up to this revision was stored by a release that kept all of it, and is never trimmed.

DROP TABLE IF EXISTS untrimmed_history;
CREATE TABLE untrimmed_history (last_revision bigint NOT NULL);
INSERT INTO untrimmed_history SELECT coalesce(max(number), 0) FROM revisions;
