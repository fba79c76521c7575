-- Rows that merge have the same reference, which starts with their minute.

CREATE TABLE audit (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    reference   text NOT NULL UNIQUE,
    at          timestamptz NOT NULL,
    count       bigint NOT NULL,
    kind        text NOT NULL,
    outcome     text NOT NULL,
    user_name   text NOT NULL,
    application text NOT NULL,
    client      text NOT NULL,
    method      text NOT NULL,
    host        text NOT NULL,
    path        text NOT NULL,
    privilege   text NOT NULL,
    scope       text NOT NULL,
    reason      text NOT NULL,
    rule        text NOT NULL,
    permit      text NOT NULL
);
CREATE INDEX audit_by_time ON audit (at, id);
CREATE INDEX audit_by_user ON audit (lower(user_name), at);
