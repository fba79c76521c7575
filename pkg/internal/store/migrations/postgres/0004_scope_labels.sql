-- What people call a scope: "Chess club" for 17. Labels take no part in a decision.

CREATE TABLE scope_labels (
    application text NOT NULL REFERENCES applications ON DELETE CASCADE,
    scope       text COLLATE "C" NOT NULL,
    label       text NOT NULL,
    file_digest text,
    PRIMARY KEY (application, scope)
);

CREATE TRIGGER record_rows AFTER INSERT OR UPDATE OR DELETE ON scope_labels FOR EACH ROW EXECUTE FUNCTION record_change();
CREATE TRIGGER record_truncate BEFORE TRUNCATE ON scope_labels FOR EACH STATEMENT EXECUTE FUNCTION record_change();
