SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE FUNCTION public.number_revision() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'public', 'pg_temp'
    AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(hashtext('postern revision'));
    UPDATE revisions SET number = nextval('revision_numbers'), at = clock_timestamp() WHERE id = NEW.id;
    PERFORM pg_notify('postern', '');
    RETURN NULL;
END $$;


CREATE FUNCTION public.record_change() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'public', 'pg_temp'
    AS $_$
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
END $_$;


SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.acl (
    id bigint NOT NULL,
    application text NOT NULL,
    path text NOT NULL,
    effect text NOT NULL,
    principal text NOT NULL,
    methods text,
    networks text,
    until text,
    file_digest text,
    CONSTRAINT effect_is_allow_or_deny CHECK ((effect = ANY (ARRAY['allow'::text, 'deny'::text]))),
    CONSTRAINT path_starts_with_a_slash CHECK ((path ~~ '/%'::text)),
    CONSTRAINT principal_has_a_known_form CHECK ((principal ~* '^(anyone|nobody|authenticated|(user|group|attr|has|hook):.+)$'::text)),
    CONSTRAINT until_starts_with_a_date CHECK ((until ~ '^\d{4}-\d\d-\d\d'::text))
);


ALTER TABLE public.acl ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.acl_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.applications (
    name text NOT NULL,
    settings jsonb DEFAULT '{}'::jsonb NOT NULL,
    CONSTRAINT applications_name_check CHECK ((name <> ''::text)),
    CONSTRAINT applications_settings_check CHECK ((jsonb_typeof(settings) = 'object'::text))
);


CREATE TABLE public.audit (
    id bigint NOT NULL,
    reference text NOT NULL,
    at timestamp with time zone NOT NULL,
    count bigint NOT NULL,
    kind text NOT NULL,
    outcome text NOT NULL,
    user_name text NOT NULL,
    application text NOT NULL,
    client text NOT NULL,
    method text NOT NULL,
    host text NOT NULL,
    path text NOT NULL,
    privilege text NOT NULL,
    scope text NOT NULL,
    reason text NOT NULL,
    rule text NOT NULL,
    permit text NOT NULL
);


ALTER TABLE public.audit ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.changes (
    id bigint NOT NULL,
    revision_id bigint NOT NULL,
    table_name text NOT NULL,
    before jsonb,
    after jsonb
);
ALTER TABLE ONLY public.changes ALTER COLUMN revision_id SET (n_distinct=-1);


ALTER TABLE public.changes ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.changes_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.group_membership (
    group_name text NOT NULL,
    user_id text NOT NULL,
    file_digest text,
    CONSTRAINT user_id_is_not_empty CHECK ((user_id <> ''::text))
);


CREATE TABLE public.revisions (
    id bigint NOT NULL,
    number bigint,
    at timestamp with time zone DEFAULT now() NOT NULL,
    actor text NOT NULL
);


CREATE VIEW public.history AS
 SELECT r.number AS revision,
    c.id,
    r.at,
    r.actor,
    c.table_name,
    c.before,
    c.after
   FROM (public.changes c
     JOIN public.revisions r ON ((r.id = c.revision_id)));


CREATE TABLE public.local_groups (
    name text NOT NULL,
    CONSTRAINT name_is_not_empty CHECK ((name <> ''::text))
);


CREATE TABLE public.permits (
    id bigint NOT NULL,
    application text NOT NULL,
    principal text NOT NULL,
    role text,
    privilege text,
    scope text COLLATE pg_catalog."C",
    until text,
    file_digest text,
    CONSTRAINT either_role_or_privilege CHECK (((role IS NULL) <> (privilege IS NULL))),
    CONSTRAINT principal_has_a_known_form CHECK ((principal ~* '^(anyone|nobody|authenticated|(user|group|attr|hook):.+)$'::text)),
    CONSTRAINT privilege_is_not_empty CHECK ((privilege <> ''::text)),
    CONSTRAINT role_is_not_empty CHECK ((role <> ''::text)),
    CONSTRAINT scope_is_null_or_not_empty CHECK ((scope <> ''::text)),
    CONSTRAINT until_starts_with_a_date CHECK ((until ~ '^\d{4}-\d\d-\d\d'::text))
);


ALTER TABLE public.permits ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.permits_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE SEQUENCE public.revision_numbers
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER TABLE public.revisions ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.revisions_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


CREATE TABLE public.revocations (
    account text NOT NULL,
    at text NOT NULL
);


CREATE TABLE public.schema_versions (
    version integer NOT NULL
);


CREATE TABLE public.scope_labels (
    application text NOT NULL,
    scope text NOT NULL COLLATE pg_catalog."C",
    label text NOT NULL,
    file_digest text
);


CREATE TABLE public.tokens (
    id text NOT NULL,
    hash text NOT NULL,
    user_name text NOT NULL,
    user_id text NOT NULL,
    applications text NOT NULL,
    label text NOT NULL,
    created text NOT NULL,
    expires text NOT NULL
);


COPY public.acl (id, application, path, effect, principal, methods, networks, until, file_digest) FROM stdin;
1	wiki	/**	allow	authenticated	\N	\N	\N	7d2db9b6824e
2	wiki	/**	deny	group:contractors	DELETE	\N	\N	b51548fd70c4
3	wiki	/public/**	allow	anyone	GET	\N	\N	53895d81c44e
4	wiki	/public/drafts/**	allow	group:editors	\N	\N	\N	d533e764df3e
5	wiki	/assets/*.css	allow	anyone	\N	\N	\N	2b593ba05b9e
6	wiki	/admin/**	allow	group:admins	\N	\N	\N	69c2cffb9556
7	wiki	/admin/status	allow	group:staff	GET	\N	\N	2942c6c4e625
8	wiki	/ops/**	allow	group:staff	\N	10.0.0.0/8	\N	58e77ec826c1
9	wiki	/exam/**	allow	group:staff	\N	\N	2020-01-01	1421f9904a59
10	wiki	/home/{name}/**	allow	user:{name}	\N	\N	\N	fc3d78237c97
11	wiki	/teams/{team}/**	allow	group:team-{team}	\N	\N	\N	24b2f376697b
12	wiki	/payslips/{id}	allow	attr:employeeNumber={id}	\N	\N	\N	bdccf46d7aad
13	wiki	/vault/**	allow	nobody	\N	\N	\N	b411d6519dab
14	wiki	/notes/**	deny	user:bob	\N	\N	\N	ff84fa621f27
15	wiki	/.git/**	deny	anyone	\N	\N	\N	66fedeb66e4b
16	wiki	/bücher/**	allow	group:editors	\N	\N	\N	95a66e0c09ad
17	registry	/projects/{id}/issues	allow	group:staff	\N	\N	\N	849794fdf4dd
18	registry	/login	allow	anyone	\N	\N	\N	5e422be77f9e
19	www	/**	allow	anyone	\N	\N	\N	63e4796ecbd7
20	calendar	/calendar	allow	has:add	\N	\N	\N	d6cb5ad6e2cd
21	calendar	/calendar/{id}/events/**	allow	has:add@{id}	POST	\N	\N	b1dbea02ca91
22	calendar	/calendar/{id}/events/**	allow	has:delete@{id}	DELETE	\N	\N	d1cfd8f8a4ac
23	media	/static/**	allow	anyone	\N	\N	\N	49a29612c903
24	media	/{term}/{course}/{section}/**	allow	has:view@{term}/{course}/{section}	GET	\N	\N	d52c8fdddd28
25	media	/{term}/{course}/{section}/**	allow	has:upload@{term}/{course}/{section}	PUT	\N	\N	c149a186d65c
26	records	/{id}/**	allow	has:read@{id}	\N	\N	2099-01-31T17:00:00Z	b529a9fb164f
27	records	/{id}/**	allow	hook:owner={id}	\N	\N	2099-01-31T17:00:00Z	10566679b315
\.


COPY public.applications (name, settings) FROM stdin;
wiki	{"sites": ["wiki.example.test"]}
registry	{"sites": ["*.pkg.example.test"], "upstream": {"ignores_case": true, "cuts_parameters": true, "splits_encoded_slash": false}, "denied_status": 401}
www	{"sites": ["www.example.test"]}
calendar	{"roles": {"editor": ["add", "edit", "delete"]}, "sites": ["www.example.test/calendar"], "privileges": [{"name": "add"}, {"name": "edit"}, {"name": "delete"}], "superadmins": false}
media	{"roles": {"student": ["view"], "instructor": ["view", "upload", "manage"]}, "sites": ["media.example.test"], "privileges": [{"name": "view"}, {"name": "upload"}]}
records	{"roles": {"clerk": ["read"]}, "sites": ["records.example.test"], "refusal": {"contact": "registry@example.test", "message": "For clerks <only>."}, "upstream": {"decodes_twice": false}, "preflight": true, "privileges": [{"name": "read", "scope_match": "numeric"}, {"name": "sign", "scope_match": "ignore_case"}], "fallback_hook": "owner", "pass_authorization": true}
\.


COPY public.audit (id, reference, at, count, kind, outcome, user_name, application, client, method, host, path, privilege, scope, reason, rule, permit) FROM stdin;
1	0WJC2R-0ZNF3RWDDNQSXGM9	2026-12-20 04:08:56.284009+00	1	signin	allowed	bob		192.0.2.7		wiki.example.test				with a password		
2	0WJC2R-9XV44F7XA30G	2026-12-20 04:08:56.283728+00	1	request	denied	bob	wiki	192.0.2.7	GET	wiki.example.test	/admin/users			no allow row of the most specific pattern applies and holds		
3	0WJC2R-BE88N6DVYWAN5KB7	2026-12-20 04:08:56.283106+00	1	signin	allowed	alice		192.0.2.7		wiki.example.test				with a password		
4	0WJC2R-HRMGMFB43CCCGAQ5	2026-12-20 04:08:56.284314+00	1	request	challenged		wiki	192.0.2.7	GET	wiki.example.test	/admin/users			no credentials		
5	0WJC2R-YD0RVMPRBWJZ20C4	2026-12-20 04:08:56.282481+00	2	request	allowed	alice	wiki	192.0.2.7	GET	wiki.example.test	/admin/users			an allow row holds	/admin/** allow group:admins	
\.


COPY public.changes (id, revision_id, table_name, before, after) FROM stdin;
1	1	applications	\N	{"name": "wiki", "settings": {"sites": ["wiki.example.test"]}}
2	1	applications	\N	{"name": "registry", "settings": {"sites": ["*.pkg.example.test"], "upstream": {"ignores_case": true, "cuts_parameters": true, "splits_encoded_slash": false}, "denied_status": 401}}
3	1	applications	\N	{"name": "www", "settings": {"sites": ["www.example.test"]}}
4	1	applications	\N	{"name": "calendar", "settings": {"roles": {"editor": ["add", "edit", "delete"]}, "sites": ["www.example.test/calendar"], "privileges": [{"name": "add"}, {"name": "edit"}, {"name": "delete"}], "superadmins": false}}
5	1	applications	\N	{"name": "media", "settings": {"roles": {"student": ["view"], "instructor": ["view", "upload", "manage"]}, "sites": ["media.example.test"], "privileges": [{"name": "view"}, {"name": "upload"}]}}
6	1	applications	\N	{"name": "records", "settings": {"roles": {"clerk": ["read"]}, "sites": ["records.example.test"], "refusal": {"contact": "registry@example.test", "message": "For clerks <only>."}, "upstream": {"decodes_twice": false}, "preflight": true, "privileges": [{"name": "read", "scope_match": "numeric"}, {"name": "sign", "scope_match": "ignore_case"}], "fallback_hook": "owner", "pass_authorization": true}}
7	1	local_groups	\N	{"name": "contractors"}
8	1	acl	\N	{"id": 1, "path": "/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "authenticated", "application": "wiki", "file_digest": "7d2db9b6824e"}
9	1	acl	\N	{"id": 2, "path": "/**", "until": null, "effect": "deny", "methods": "DELETE", "networks": null, "principal": "group:contractors", "application": "wiki", "file_digest": "b51548fd70c4"}
10	1	acl	\N	{"id": 3, "path": "/public/**", "until": null, "effect": "allow", "methods": "GET", "networks": null, "principal": "anyone", "application": "wiki", "file_digest": "53895d81c44e"}
11	1	acl	\N	{"id": 4, "path": "/public/drafts/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "group:editors", "application": "wiki", "file_digest": "d533e764df3e"}
12	1	acl	\N	{"id": 5, "path": "/assets/*.css", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "anyone", "application": "wiki", "file_digest": "2b593ba05b9e"}
13	1	acl	\N	{"id": 6, "path": "/admin/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "group:admins", "application": "wiki", "file_digest": "69c2cffb9556"}
14	1	acl	\N	{"id": 7, "path": "/admin/status", "until": null, "effect": "allow", "methods": "GET", "networks": null, "principal": "group:staff", "application": "wiki", "file_digest": "2942c6c4e625"}
15	1	acl	\N	{"id": 8, "path": "/ops/**", "until": null, "effect": "allow", "methods": null, "networks": "10.0.0.0/8", "principal": "group:staff", "application": "wiki", "file_digest": "58e77ec826c1"}
16	1	acl	\N	{"id": 9, "path": "/exam/**", "until": "2020-01-01", "effect": "allow", "methods": null, "networks": null, "principal": "group:staff", "application": "wiki", "file_digest": "1421f9904a59"}
17	1	acl	\N	{"id": 10, "path": "/home/{name}/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "user:{name}", "application": "wiki", "file_digest": "fc3d78237c97"}
18	1	acl	\N	{"id": 11, "path": "/teams/{team}/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "group:team-{team}", "application": "wiki", "file_digest": "24b2f376697b"}
19	1	acl	\N	{"id": 12, "path": "/payslips/{id}", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "attr:employeeNumber={id}", "application": "wiki", "file_digest": "bdccf46d7aad"}
20	1	acl	\N	{"id": 13, "path": "/vault/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "nobody", "application": "wiki", "file_digest": "b411d6519dab"}
21	1	acl	\N	{"id": 14, "path": "/notes/**", "until": null, "effect": "deny", "methods": null, "networks": null, "principal": "user:bob", "application": "wiki", "file_digest": "ff84fa621f27"}
22	1	acl	\N	{"id": 15, "path": "/.git/**", "until": null, "effect": "deny", "methods": null, "networks": null, "principal": "anyone", "application": "wiki", "file_digest": "66fedeb66e4b"}
23	1	acl	\N	{"id": 16, "path": "/bücher/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "group:editors", "application": "wiki", "file_digest": "95a66e0c09ad"}
24	1	acl	\N	{"id": 17, "path": "/projects/{id}/issues", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "group:staff", "application": "registry", "file_digest": "849794fdf4dd"}
25	1	acl	\N	{"id": 18, "path": "/login", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "anyone", "application": "registry", "file_digest": "5e422be77f9e"}
26	1	acl	\N	{"id": 19, "path": "/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "anyone", "application": "www", "file_digest": "63e4796ecbd7"}
27	1	acl	\N	{"id": 20, "path": "/calendar", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "has:add", "application": "calendar", "file_digest": "d6cb5ad6e2cd"}
28	1	acl	\N	{"id": 21, "path": "/calendar/{id}/events/**", "until": null, "effect": "allow", "methods": "POST", "networks": null, "principal": "has:add@{id}", "application": "calendar", "file_digest": "b1dbea02ca91"}
29	1	acl	\N	{"id": 22, "path": "/calendar/{id}/events/**", "until": null, "effect": "allow", "methods": "DELETE", "networks": null, "principal": "has:delete@{id}", "application": "calendar", "file_digest": "d1cfd8f8a4ac"}
30	1	permits	\N	{"id": 1, "role": null, "scope": "17", "until": null, "principal": "user:bob", "privilege": "add", "application": "calendar", "file_digest": "33874b35672e"}
31	1	permits	\N	{"id": 2, "role": "editor", "scope": null, "until": null, "principal": "group:editors", "privilege": null, "application": "calendar", "file_digest": "46693ab835b0"}
32	1	acl	\N	{"id": 23, "path": "/static/**", "until": null, "effect": "allow", "methods": null, "networks": null, "principal": "anyone", "application": "media", "file_digest": "49a29612c903"}
33	1	acl	\N	{"id": 24, "path": "/{term}/{course}/{section}/**", "until": null, "effect": "allow", "methods": "GET", "networks": null, "principal": "has:view@{term}/{course}/{section}", "application": "media", "file_digest": "d52c8fdddd28"}
34	1	acl	\N	{"id": 25, "path": "/{term}/{course}/{section}/**", "until": null, "effect": "allow", "methods": "PUT", "networks": null, "principal": "has:upload@{term}/{course}/{section}", "application": "media", "file_digest": "c149a186d65c"}
35	1	permits	\N	{"id": 3, "role": "student", "scope": "2026F/CISC181/010", "until": "2099-02-01", "principal": "attr:employeeNumber=1001", "privilege": null, "application": "media", "file_digest": "a8cabfd210da"}
36	1	permits	\N	{"id": 4, "role": "student", "scope": "2026F/CISC181/010", "until": "2020-02-01", "principal": "attr:employeeNumber=1004", "privilege": null, "application": "media", "file_digest": "3cabb0aba581"}
37	1	permits	\N	{"id": 5, "role": "instructor", "scope": "2026F/CISC181", "until": null, "principal": "user:carol", "privilege": null, "application": "media", "file_digest": "cc11a478b0a0"}
38	1	acl	\N	{"id": 26, "path": "/{id}/**", "until": "2099-01-31T17:00:00Z", "effect": "allow", "methods": null, "networks": null, "principal": "has:read@{id}", "application": "records", "file_digest": "b529a9fb164f"}
39	1	acl	\N	{"id": 27, "path": "/{id}/**", "until": "2099-01-31T17:00:00Z", "effect": "allow", "methods": null, "networks": null, "principal": "hook:owner={id}", "application": "records", "file_digest": "10566679b315"}
40	1	permits	\N	{"id": 6, "role": "clerk", "scope": "007", "until": null, "principal": "group:cn=staff,ou=groups,dc=example,dc=test", "privilege": null, "application": "records", "file_digest": "aa9f213d71cb"}
41	1	scope_labels	\N	{"label": "Zoë's cases", "scope": "007", "application": "records", "file_digest": "9785c16a6017"}
42	1	group_membership	\N	{"user_id": "dana", "group_name": "contractors", "file_digest": "a4166bfc819f"}
43	2	local_groups	\N	{"name": "auditors"}
44	3	group_membership	\N	{"user_id": "zoë", "group_name": "auditors", "file_digest": null}
45	4	group_membership	{"user_id": "zoë", "group_name": "auditors", "file_digest": null}	{"user_id": "007", "group_name": "auditors", "file_digest": null}
46	5	permits	\N	{"id": 7, "role": "student", "scope": "2025S/X/1", "until": "2099-01-31", "principal": "user:dana", "privilege": null, "application": "media", "file_digest": null}
47	6	permits	{"id": 7, "role": "student", "scope": "2025S/X/1", "until": "2099-01-31", "principal": "user:dana", "privilege": null, "application": "media", "file_digest": null}	\N
48	7	revocations	\N	{"at": "2026-12-20T04:08:56.111268Z", "account": "erin"}
49	8	tokens	\N	{"id": "rkugafsiqn", "hash": "9335e0b93f83a9cc70ce0c4eb83f8a2ca8f483f5fc151fb0942729d38cdb76b1", "label": "laptop", "created": "2026-12-20T04:08:56.000000Z", "expires": "2027-03-20T04:08:56.152528Z", "user_id": "00000000-0000-4000-8000-000000000001", "user_name": "pinned", "applications": "wiki"}
50	9	tokens	\N	{"id": "fxmuquddeq", "hash": "1c218a25765163aabf55caf944bd0143994a3a7f452aa29d2c3024178f312928", "label": "", "created": "2026-12-20T04:08:56.000000Z", "expires": "", "user_id": "", "user_name": "", "applications": "records"}
51	10	tokens	{"id": "rkugafsiqn", "hash": "9335e0b93f83a9cc70ce0c4eb83f8a2ca8f483f5fc151fb0942729d38cdb76b1", "label": "laptop", "created": "2026-12-20T04:08:56.000000Z", "expires": "2027-03-20T04:08:56.152528Z", "user_id": "00000000-0000-4000-8000-000000000001", "user_name": "pinned", "applications": "wiki"}	{"id": "rkugafsiqn", "hash": "9335e0b93f83a9cc70ce0c4eb83f8a2ca8f483f5fc151fb0942729d38cdb76b1", "label": "laptop", "created": "2026-12-20T04:08:56.000000Z", "expires": "2199-01-01T00:00:00.000000Z", "user_id": "00000000-0000-4000-8000-000000000001", "user_name": "pinned", "applications": "wiki"}
\.


COPY public.group_membership (group_name, user_id, file_digest) FROM stdin;
contractors	dana	a4166bfc819f
auditors	007	\N
\.


COPY public.local_groups (name) FROM stdin;
contractors
auditors
\.


COPY public.permits (id, application, principal, role, privilege, scope, until, file_digest) FROM stdin;
1	calendar	user:bob	\N	add	17	\N	33874b35672e
2	calendar	group:editors	editor	\N	\N	\N	46693ab835b0
3	media	attr:employeeNumber=1001	student	\N	2026F/CISC181/010	2099-02-01	a8cabfd210da
4	media	attr:employeeNumber=1004	student	\N	2026F/CISC181/010	2020-02-01	3cabb0aba581
5	media	user:carol	instructor	\N	2026F/CISC181	\N	cc11a478b0a0
6	records	group:cn=staff,ou=groups,dc=example,dc=test	clerk	\N	007	\N	aa9f213d71cb
\.


COPY public.revisions (id, number, at, actor) FROM stdin;
1	1	2026-12-20 04:08:55.932628+00	cli:admin
2	2	2026-12-20 04:08:55.953331+00	sql:postern
3	3	2026-12-20 04:08:55.954941+00	sql:postern
4	4	2026-12-20 04:08:55.955665+00	sql:postern
5	5	2026-12-20 04:08:56.006589+00	cli:admin
6	6	2026-12-20 04:08:56.062317+00	cli:admin
7	7	2026-12-20 04:08:56.116501+00	cli:admin
8	8	2026-12-20 04:08:56.170838+00	cli:admin
9	9	2026-12-20 04:08:56.219463+00	cli:admin
10	10	2026-12-20 04:08:56.228259+00	sql:postern
\.


COPY public.revocations (account, at) FROM stdin;
erin	2026-12-20T04:08:56.111268Z
\.


COPY public.schema_versions (version) FROM stdin;
1
2
3
4
\.


COPY public.scope_labels (application, scope, label, file_digest) FROM stdin;
records	007	Zoë's cases	9785c16a6017
\.


COPY public.tokens (id, hash, user_name, user_id, applications, label, created, expires) FROM stdin;
fxmuquddeq	1c218a25765163aabf55caf944bd0143994a3a7f452aa29d2c3024178f312928			records		2026-12-20T04:08:56.000000Z	
rkugafsiqn	9335e0b93f83a9cc70ce0c4eb83f8a2ca8f483f5fc151fb0942729d38cdb76b1	pinned	00000000-0000-4000-8000-000000000001	wiki	laptop	2026-12-20T04:08:56.000000Z	2199-01-01T00:00:00.000000Z
\.


SELECT pg_catalog.setval('public.acl_id_seq', 27, true);


SELECT pg_catalog.setval('public.audit_id_seq', 5, true);


SELECT pg_catalog.setval('public.changes_id_seq', 51, true);


SELECT pg_catalog.setval('public.permits_id_seq', 7, true);


SELECT pg_catalog.setval('public.revision_numbers', 10, true);


SELECT pg_catalog.setval('public.revisions_id_seq', 10, true);


ALTER TABLE ONLY public.acl
    ADD CONSTRAINT acl_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.applications
    ADD CONSTRAINT applications_pkey PRIMARY KEY (name);


ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_reference_key UNIQUE (reference);


ALTER TABLE ONLY public.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.group_membership
    ADD CONSTRAINT group_membership_pkey PRIMARY KEY (group_name, user_id);


ALTER TABLE ONLY public.local_groups
    ADD CONSTRAINT local_groups_pkey PRIMARY KEY (name);


ALTER TABLE ONLY public.permits
    ADD CONSTRAINT permits_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.revisions
    ADD CONSTRAINT revisions_number_key UNIQUE (number);


ALTER TABLE ONLY public.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.revocations
    ADD CONSTRAINT revocations_pkey PRIMARY KEY (account);


ALTER TABLE ONLY public.schema_versions
    ADD CONSTRAINT schema_versions_pkey PRIMARY KEY (version);


ALTER TABLE ONLY public.scope_labels
    ADD CONSTRAINT scope_labels_pkey PRIMARY KEY (application, scope);


ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_hash_key UNIQUE (hash);


ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (id);


CREATE UNIQUE INDEX acl_row_is_unique ON public.acl USING btree (application, path, effect, principal, COALESCE(methods, ''::text), md5(COALESCE(networks, ''::text)), COALESCE(until, ''::text));


CREATE INDEX audit_by_time ON public.audit USING btree (at, id);


CREATE INDEX audit_by_user ON public.audit USING btree (lower(user_name), at);


CREATE INDEX changes_by_revision ON public.changes USING btree (revision_id, id);


CREATE UNIQUE INDEX permit_is_unique ON public.permits USING btree (application, COALESCE(scope, ''::text), principal, COALESCE(role, ''::text), COALESCE(privilege, ''::text), COALESCE(until, ''::text));


CREATE CONSTRAINT TRIGGER number_at_commit AFTER INSERT ON public.revisions DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.number_revision();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.acl FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.applications FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.group_membership FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.local_groups FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.permits FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.revocations FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.scope_labels FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_rows AFTER INSERT OR DELETE OR UPDATE ON public.tokens FOR EACH ROW EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.acl FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.applications FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.group_membership FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.local_groups FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.permits FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.revocations FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.scope_labels FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


CREATE TRIGGER record_truncate BEFORE TRUNCATE ON public.tokens FOR EACH STATEMENT EXECUTE FUNCTION public.record_change();


ALTER TABLE ONLY public.acl
    ADD CONSTRAINT acl_application_fkey FOREIGN KEY (application) REFERENCES public.applications(name) ON DELETE CASCADE;


ALTER TABLE ONLY public.group_membership
    ADD CONSTRAINT group_membership_group_name_fkey FOREIGN KEY (group_name) REFERENCES public.local_groups(name) ON UPDATE CASCADE ON DELETE CASCADE;


ALTER TABLE ONLY public.permits
    ADD CONSTRAINT permits_application_fkey FOREIGN KEY (application) REFERENCES public.applications(name) ON DELETE CASCADE;


ALTER TABLE ONLY public.scope_labels
    ADD CONSTRAINT scope_labels_application_fkey FOREIGN KEY (application) REFERENCES public.applications(name) ON DELETE CASCADE;


REVOKE ALL ON FUNCTION public.number_revision() FROM PUBLIC;


REVOKE ALL ON FUNCTION public.record_change() FROM PUBLIC;


