-- What people call a scope: "Chess club" for 17. Labels take no part in a decision.

CREATE TABLE scope_labels (
    application TEXT NOT NULL,
    scope       TEXT NOT NULL,
    label       TEXT NOT NULL,
    file_digest TEXT,
    PRIMARY KEY (application, scope)
);

CREATE TRIGGER scope_labels_cascade BEFORE DELETE ON applications
BEGIN DELETE FROM scope_labels WHERE application = OLD.name; END;

CREATE TRIGGER scope_labels_displace BEFORE INSERT ON scope_labels
BEGIN UPDATE displaced SET before = (
    SELECT json_object('application', application, 'scope', scope, 'label', label, 'file_digest', file_digest)
    FROM scope_labels WHERE application = NEW.application AND scope = NEW.scope);
END;

CREATE TRIGGER scope_labels_insert AFTER INSERT ON scope_labels
BEGIN INSERT INTO recorder VALUES ('scope_labels',
    (SELECT before FROM displaced),
    json_object('application', NEW.application, 'scope', NEW.scope, 'label', NEW.label, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER scope_labels_update AFTER UPDATE ON scope_labels
BEGIN INSERT INTO recorder VALUES ('scope_labels',
    json_object('application', OLD.application, 'scope', OLD.scope, 'label', OLD.label, 'file_digest', OLD.file_digest),
    json_object('application', NEW.application, 'scope', NEW.scope, 'label', NEW.label, 'file_digest', NEW.file_digest));
END;

CREATE TRIGGER scope_labels_delete AFTER DELETE ON scope_labels
BEGIN INSERT INTO recorder VALUES ('scope_labels',
    json_object('application', OLD.application, 'scope', OLD.scope, 'label', OLD.label, 'file_digest', OLD.file_digest),
    NULL);
END;
