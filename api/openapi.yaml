openapi: 3.0.3
info:
  title: Postern
  version: "1"
  description: |
    Who may call what, by tag:

    - checks: an application's own token, about that application; a superadmin; anyone, about themselves.
    - permits: a superadmin, or a holder of manage inside their scope.
    - self: any person, about their own; a superadmin, about anyone's.
    - policy: a superadmin.

    A personal token, and a person's credentials on an application's host (unless it is public_url's),
    reach only checks and permits, and only those of their applications. Through a proxy, on a host
    that no application names, a password or cookie gets 403 from every route.

    Unknown fields and query parameters are errors. Requests from other sites are refused. Path
    parameters are percent-encoded. A script that sends X-Requested-With gets no Basic challenge if
    there is a sign-in page.
servers:
  - url: /postern/api/v1
security: [{token: []}, {basic: []}, {cookie: []}]
paths:
  /me:
    get:
      operationId: me
      tags: [checks]
      summary: Who the credentials belong to
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Me"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /check:
    post:
      operationId: check
      tags: [checks]
      summary: Whether a person holds a privilege
      description: >-
        Answers the application's token, a superadmin, or the person in question. An unknown user is not
        allowed; an unknown application is 404; an unknown privilege or an empty scope is 400.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Check"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/CheckResult"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /check/batch:
    post:
      operationId: checkBatch
      tags: [checks]
      summary: Several checks; all are answered, or none
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/BatchResult"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /scopes:
    post:
      operationId: holdings
      tags: [checks]
      summary: The scopes on which a person holds a privilege
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/HoldingsRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Holdings"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /urls:
    post:
      operationId: mayOpen
      tags: [checks]
      summary: Whether a person may open some URLs
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/URLsRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/URLsResult"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /me/access:
    get:
      operationId: myAccess
      tags: [self]
      summary: The caller's own permits, at most 1,000
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Access"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /signins:
    get:
      operationId: listSignIns
      tags: [self]
      summary: Where a person is signed in
      parameters:
        - {$ref: "#/components/parameters/user"}
        - {$ref: "#/components/parameters/q"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000}, description: "By default all."}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/SignIns"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /signins/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    delete:
      operationId: endSignIn
      tags: [self]
      summary: Sign one browser out
      parameters:
        - {$ref: "#/components/parameters/user"}
      responses:
        "204": {description: Done}
        default: {$ref: "#/components/responses/Problem"}
  /tokens:
    get:
      operationId: listTokens
      tags: [self]
      summary: Tokens, without their secrets
      description: >-
        One's own. A superadmin may name a user, or ask for all.
      parameters:
        - {$ref: "#/components/parameters/user"}
        - {name: all, in: query, schema: {type: boolean}}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Tokens"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createToken
      tags: [self]
      summary: Make a token
      description: >-
        A personal token for the caller or, for a superadmin who sets kind to application, an application's own.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TokenRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/NewToken"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /tokens/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    delete:
      operationId: revokeToken
      tags: [self]
      summary: Revoke one's own token; a superadmin, any
      responses:
        "204": {description: Done}
        default: {$ref: "#/components/responses/Problem"}
  /applications:
    get:
      operationId: listApplications
      tags: [permits]
      summary: The applications whose permits the caller may manage
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Applications"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createApplication
      tags: [policy]
      summary: Create an application
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NewApplication"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: getApplication
      tags: [permits]
      summary: An application, and what the caller may do in it
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Application"}}}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: updateApplication
      tags: [policy]
      summary: Replace an application's settings
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Settings"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteApplication
      tags: [policy]
      summary: Delete an application with its rules, permits and tokens
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/rename:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    post:
      operationId: renameApplication
      tags: [policy]
      summary: Rename an application; its rules, permits, labels and tokens go along
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, additionalProperties: false, required: [name], properties: {name: {type: string}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/roles/{role}:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
      - {name: role, in: path, required: true, schema: {type: string}}
    put:
      operationId: putRole
      tags: [policy]
      summary: Create or replace a role
      description: >-
        If-Match is the application's version, and is required.
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Role"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteRole
      tags: [policy]
      summary: Delete a role that no permit uses
      description: >-
        If-Match is the application's version, and is required.
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/warnings:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: listWarnings
      tags: [policy]
      summary: Unusable rows, doubtful rules, and unknown or ambiguous groups
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 1000}}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Warnings"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/rules:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: listRules
      tags: [policy]
      summary: Rules, by path
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Rules"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: createRule
      tags: [policy]
      summary: Add a rule
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/RuleFields"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/rules/{id}:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    put:
      operationId: updateRule
      tags: [policy]
      summary: Replace a rule
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
        - {$ref: "#/components/parameters/remove_pattern"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/RuleFields"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteRule
      tags: [policy]
      summary: Delete a rule
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
        - {$ref: "#/components/parameters/remove_pattern"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/permits:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: listPermits
      tags: [permits]
      summary: The permits that the caller may see, by scope and principal
      parameters:
        - {name: scope, in: query, schema: {type: string}, description: "Only this scope and those below it."}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Permits"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: grant
      tags: [permits]
      summary: Grant a permit
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PermitFields"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/permits.csv:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: exportPermits
      tags: [permits]
      summary: The same, all of them, as CSV that can be imported again
      parameters:
        - {name: scope, in: query, schema: {type: string}, description: "Only this scope and those below it."}
        - {$ref: "#/components/parameters/q"}
      responses:
        "200": {description: OK, content: {text/csv: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/permits/{id}:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    put:
      operationId: updatePermit
      tags: [permits]
      summary: Replace a permit
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PermitFields"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: revoke
      tags: [permits]
      summary: Revoke a permit
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /applications/{application}/scopes:
    parameters:
      - {name: application, in: path, required: true, schema: {type: string}}
    get:
      operationId: listScopes
      tags: [permits]
      summary: The scopes that have a permit or a label, as far as the caller may see them
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Scopes"}}}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: labelScope
      tags: [policy]
      summary: Label a scope
      description: >-
        An empty label removes it. If-Match is the scope's version, and is required if it has a label.
      parameters:
        - {name: scope, in: query, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Label"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: retireScope
      tags: [policy]
      summary: Remove every permit and label on a scope and below it
      parameters:
        - {name: scope, in: query, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /suggestions:
    get:
      operationId: suggest
      tags: [permits]
      summary: People and groups whose names start with a text
      description: >-
        For whoever may manage any permits. It needs two characters or more.
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 30}}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Suggestions"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /imports/{kind}:
    parameters:
      - {name: kind, in: path, required: true, schema: {type: string, enum: [rules, members, permits]}}
    post:
      operationId: import
      tags: [permits]
      summary: Import rules, members or permits from CSV, all or nothing
      description: >-
        A manager may import permits that they could grant one by one. A file may have 32 MiB, and
        750,000 permits, 750,000 members in 100,000 groups, or 300,000 rules.
      parameters:
        - {name: application, in: query, schema: {type: string}, description: "For rows that name none."}
        - {name: replace_scope, in: query, schema: {type: string}, description: "Make the permits on this scope and below it exactly the file."}
        - {$ref: "#/components/parameters/dry_run"}
      requestBody: {required: true, content: {text/csv: {schema: {type: string, format: binary}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /groups:
    get:
      operationId: listGroups
      tags: [policy]
      summary: Local groups
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Groups"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /groups/{group}:
    parameters:
      - {name: group, in: path, required: true, schema: {type: string}}
    put:
      operationId: putGroup
      tags: [policy]
      summary: Create a local group, unless it exists
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteGroup
      tags: [policy]
      summary: Delete a local group with its members
      parameters:
        - {$ref: "#/components/parameters/If-Match"}
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /groups/{group}/members:
    parameters:
      - {name: group, in: path, required: true, schema: {type: string}}
    get:
      operationId: listMembers
      tags: [policy]
      summary: A local group's members
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Members"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /groups/{group}/members/{user}:
    parameters:
      - {name: group, in: path, required: true, schema: {type: string}}
      - {name: user, in: path, required: true, schema: {type: string}}
    put:
      operationId: addMember
      tags: [policy]
      summary: Add a member
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: removeMember
      tags: [policy]
      summary: Remove a member
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /users/{user}/revoke:
    parameters:
      - {name: user, in: path, required: true, schema: {type: string}}
    post:
      operationId: revokeUser
      tags: [policy]
      summary: End a person's sign-ins and tokens, and forget what is cached about them
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Revocation"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /explain:
    post:
      operationId: explain
      tags: [policy]
      summary: What a request would be answered, and why
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Question"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /audience:
    post:
      operationId: audience
      tags: [policy]
      summary: Who can open a URL
      description: >-
        The user and address of the question are not used.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Question"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Audience"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /history:
    get:
      operationId: listRevisions
      tags: [policy]
      summary: Revisions, newest first, each with its first few changes
      parameters:
        - name: policy_only
          in: query
          description: Leaves out the revisions that changed only tokens or revocations
          schema: {type: boolean}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Revisions"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /history/{revision}:
    parameters:
      - {name: revision, in: path, required: true, schema: {type: string}}
    get:
      operationId: listChanges
      tags: [policy]
      summary: All changes of a revision
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Changes"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /history/{revision}/undo:
    parameters:
      - {name: revision, in: path, required: true, schema: {type: string}}
    post:
      operationId: undo
      tags: [policy]
      summary: Undo one revision
      description: >-
        It is refused with 409 if what it changed has changed again. Tokens and revocations are never undone.
      parameters:
        - {$ref: "#/components/parameters/dry_run"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outcome"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /audit:
    get:
      operationId: listAudit
      tags: [policy]
      summary: Audit records, newest first
      parameters:
        - {$ref: "#/components/parameters/user"}
        - {name: application, in: query, schema: {type: string}}
        - {name: outcome, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {type: string}}
        - {name: reference, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/since"}
        - {$ref: "#/components/parameters/until"}
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/limit"}
        - {$ref: "#/components/parameters/offset"}
        - {name: before, in: query, schema: {type: integer}, description: "The id of the last record of the previous page."}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AuditRecords"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /audit/counts:
    get:
      operationId: countAudit
      tags: [policy]
      summary: Events over time, in about 50 equal steps; by default of the last day
      parameters:
        - {$ref: "#/components/parameters/user"}
        - {name: application, in: query, schema: {type: string}}
        - {name: outcome, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {type: string}}
        - {name: reference, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/since"}
        - {$ref: "#/components/parameters/until"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/AuditCounts"}}}}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    basic: {type: http, scheme: basic}
    cookie: {type: apiKey, in: cookie, name: __Host-postern}
  parameters:
    q: {name: q, in: query, schema: {type: string}, description: Text to search for.}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
    offset: {name: offset, in: query, schema: {type: integer, minimum: 0}}
    user: {name: user, in: query, schema: {type: string}}
    since: {name: since, in: query, schema: {type: string, format: date-time}}
    until: {name: until, in: query, schema: {type: string, format: date-time}}
    dry_run: {name: dry_run, in: query, schema: {type: boolean}, description: "Check and preview, but change nothing."}
    remove_pattern:
      name: remove_pattern
      in: query
      schema: {type: boolean}
      description: "Let a pattern lose its last allow row. Otherwise `allow: nobody` takes that row's place."
    If-Match:
      name: If-Match
      in: header
      schema: {type: string}
      description: The version that was read, with or without quotes. A stale one gets 412; a PUT that replaces without one, 428.
  responses:
    Problem: {description: An error, content: {application/problem+json: {schema: {$ref: "#/components/schemas/Problem"}}}}
  schemas:
    Problem:
      type: object
      additionalProperties: false
      required: [title, status, detail]
      properties:
        title: {type: string}
        status: {type: integer}
        detail: {type: string}
    Me:
      type: object
      additionalProperties: false
      required: [groups, superadmin]
      properties:
        user: {type: string, description: "Absent for an application's token."}
        name: {type: string}
        email: {type: string}
        groups: {type: array, items: {type: string}}
        attributes: {type: object, additionalProperties: {type: array, items: {type: string}}}
        superadmin: {type: boolean}
        applications: {type: array, items: {type: string}, description: "Present if the credentials reach only these."}
    HoldingsRequest:
      type: object
      additionalProperties: false
      required: [application, privilege]
      properties:
        application: {type: string}
        user: {type: string, description: "By default the caller."}
        privilege: {type: string}
    Check:
      type: object
      additionalProperties: false
      required: [application, privilege]
      properties:
        application: {type: string}
        user: {type: string, description: "By default the caller."}
        privilege: {type: string}
        scope: {type: string, description: "Leave it out for: on any scope. Empty, null, or with a . or .. segment is an error."}
        assert: {type: boolean, description: "Log a refusal as a warning."}
    CheckResult:
      type: object
      additionalProperties: false
      required: [allowed, reason]
      properties:
        allowed: {type: boolean}
        reason: {type: string}
        reference: {type: string, description: "Finds the audit record of a refusal."}
        message: {type: string, description: "The application's, for a failed assert."}
        contact: {type: string}
    Batch:
      type: object
      additionalProperties: false
      required: [checks]
      properties:
        checks: {type: array, items: {$ref: "#/components/schemas/Check"}, description: "At most 1,000."}
    BatchResult:
      type: object
      additionalProperties: false
      required: [results]
      properties:
        results: {type: array, items: {$ref: "#/components/schemas/CheckResult"}}
    Holdings:
      type: object
      additionalProperties: false
      required: [all, scopes, complete]
      properties:
        all: {type: boolean}
        scopes: {type: array, items: {type: string}, description: "Each covers those below it."}
        complete: {type: boolean, description: "False if hooks may grant more."}
    URLsRequest:
      type: object
      additionalProperties: false
      required: [urls]
      properties:
        user: {type: string, description: "By default the caller."}
        urls: {type: array, items: {type: string}, description: "At most 1,000."}
        method: {type: string, description: "By default GET."}
        from: {type: string, description: "The person's address. Without it, rules with from count against them."}
    URLResult:
      type: object
      additionalProperties: false
      required: [url, allowed, reason]
      properties:
        url: {type: string}
        allowed: {type: boolean}
        reason: {type: string}
        reference: {type: string, description: "Finds the audit record of a refusal."}
    URLsResult:
      type: object
      additionalProperties: false
      required: [results]
      properties:
        results: {type: array, items: {$ref: "#/components/schemas/URLResult"}}
    PermitFields:
      type: object
      description: It has either a role or a privilege.
      additionalProperties: false
      required: [principal]
      properties:
        principal: {type: string}
        role: {type: string}
        privilege: {type: string}
        scope: {type: string, description: "Leave it out to cover all. Empty is an error."}
        until: {type: string}
    RuleFields:
      type: object
      additionalProperties: false
      required: [path, effect, principal]
      properties:
        application: {type: string, description: "If given, the one in the route."}
        path: {type: string}
        effect: {type: string, enum: [allow, deny]}
        principal: {type: string}
        methods: {type: string, description: "Separated by commas."}
        from: {type: string, description: "Networks, separated by commas."}
        until: {type: string}
    Permit:
      type: object
      additionalProperties: false
      required: [application, principal]
      properties:
        application: {type: string}
        principal: {type: string}
        role: {type: string}
        privilege: {type: string}
        scope: {type: string}
        until: {type: string}
    Rule:
      type: object
      additionalProperties: false
      required: [application, path, effect, principal]
      properties:
        application: {type: string}
        path: {type: string}
        effect: {type: string, enum: [allow, deny]}
        principal: {type: string}
        methods: {type: string}
        from: {type: string}
        until: {type: string}
    StoredPermit:
      type: object
      additionalProperties: false
      required: [id, version, application, principal, expired, from_file, editable]
      properties:
        id: {type: integer}
        version: {type: string}
        application: {type: string}
        principal: {type: string}
        role: {type: string}
        privilege: {type: string}
        scope: {type: string}
        until: {type: string}
        scope_label: {type: string}
        expired: {type: boolean}
        from_file: {type: boolean, description: "A policy file wrote it, and will bring it back."}
        editable: {type: boolean, description: "The caller may revoke it."}
    StoredRule:
      type: object
      additionalProperties: false
      required: [id, version, application, path, effect, principal, from_file]
      properties:
        id: {type: integer}
        version: {type: string}
        application: {type: string}
        path: {type: string}
        effect: {type: string, enum: [allow, deny]}
        principal: {type: string}
        methods: {type: string}
        from: {type: string}
        until: {type: string}
        from_file: {type: boolean}
    Permits:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/StoredPermit"}}
        total: {type: integer}
    Rules:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/StoredRule"}}
        total: {type: integer}
    Access:
      type: object
      additionalProperties: false
      required: [permits, superadmin, applications]
      properties:
        permits: {type: array, items: {$ref: "#/components/schemas/Permit"}}
        superadmin: {type: boolean}
        applications: {type: array, items: {$ref: "#/components/schemas/Site"}, description: "All for a superadmin. For others, those where they have a permit or may open the front page."}
    Site:
      type: object
      additionalProperties: false
      required: [name, sites]
      properties:
        name: {type: string}
        sites: {type: array, items: {type: string}}
    SignIn:
      type: object
      additionalProperties: false
      required: [id, user, created, last_seen, client, browser, current]
      properties:
        id: {type: string}
        user: {type: string}
        created: {type: string, format: date-time}
        last_seen: {type: string, format: date-time}
        client: {type: string}
        browser: {type: string}
        current: {type: boolean}
    SignIns:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/SignIn"}}
        total: {type: integer}
    Token:
      type: object
      additionalProperties: false
      required: [id, applications, label, created]
      properties:
        id: {type: string}
        user: {type: string, description: "Absent for an application's own."}
        applications: {type: array, items: {type: string}}
        label: {type: string}
        created: {type: string, format: date-time}
        expires: {type: string, format: date-time}
    Tokens:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Token"}}
        total: {type: integer}
    NewToken:
      type: object
      additionalProperties: false
      required: [id, applications, label, created, token]
      properties:
        id: {type: string}
        user: {type: string, description: "Absent for an application's own."}
        applications: {type: array, items: {type: string}}
        label: {type: string}
        created: {type: string, format: date-time}
        expires: {type: string, format: date-time}
        token: {type: string, description: "The secret, shown this once."}
    TokenRequest:
      type: object
      additionalProperties: false
      required: [applications]
      properties:
        kind: {type: string, enum: [personal, application]}
        applications: {type: array, items: {type: string}}
        label: {type: string}
        days: {type: integer, description: "By default 90 for a person (at most 366), and endless for an application."}
    Privilege:
      type: object
      additionalProperties: false
      required: [name]
      properties:
        name: {type: string}
        scope_match: {type: string, enum: [ignore_case, numeric]}
    Upstream:
      type: object
      additionalProperties: false
      properties:
        splits_encoded_slash: {type: boolean}
        cuts_parameters: {type: boolean}
        decodes_twice: {type: boolean}
        ignores_case: {type: boolean}
        webdav: {type: boolean}
    Refusal:
      type: object
      additionalProperties: false
      properties:
        message: {type: string}
        contact: {type: string}
    Settings:
      type: object
      description: As in a policy file.
      additionalProperties: false
      properties:
        sites: {type: array, items: {type: string}}
        privileges: {type: array, items: {$ref: "#/components/schemas/Privilege"}}
        roles: {type: object, additionalProperties: {type: array, items: {type: string}}}
        upstream: {$ref: "#/components/schemas/Upstream"}
        denied_status: {type: integer}
        superadmins: {type: boolean}
        pass_authorization: {type: boolean}
        preflight: {type: boolean}
        allowed_origins: {type: array, items: {type: string}}
        fallback_hook: {type: string}
        refusal: {$ref: "#/components/schemas/Refusal"}
    NewApplication:
      type: object
      additionalProperties: false
      required: [name]
      properties:
        name: {type: string}
        settings: {$ref: "#/components/schemas/Settings"}
    Application:
      type: object
      description: Only a superadmin, with credentials that reach everything, sees settings other than privileges and roles.
      additionalProperties: false
      required: [name, version, settings, scoped, manages, grantable]
      properties:
        name: {type: string}
        version: {type: string}
        settings: {$ref: "#/components/schemas/Settings"}
        scoped: {type: boolean, description: "Whether its rules, permits or labels use scopes."}
        manages: {$ref: "#/components/schemas/Holdings"}
        grantable: {type: array, items: {$ref: "#/components/schemas/Gift"}, description: "What the caller may grant somewhere: roles first, the smallest first."}
    Gift:
      type: object
      additionalProperties: false
      properties:
        role: {type: string}
        privilege: {type: string}
    Applications:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Application"}}
        total: {type: integer}
    Role:
      type: object
      additionalProperties: false
      required: [privileges]
      properties:
        privileges: {type: array, items: {type: string}}
    Warning:
      type: object
      additionalProperties: false
      required: [message, severity]
      properties:
        message: {type: string}
        severity: {type: string, enum: [error, warning]}
        rule: {$ref: "#/components/schemas/Rule"}
    Warnings:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Warning"}}
        total: {type: integer}
    Scope:
      type: object
      additionalProperties: false
      required: [scope, label, version, permits]
      properties:
        scope: {type: string}
        label: {type: string}
        version: {type: string}
        permits: {type: integer, description: "On exactly this scope."}
    Scopes:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Scope"}}
        total: {type: integer}
    Label:
      type: object
      additionalProperties: false
      required: [label]
      properties:
        label: {type: string}
    Suggestion:
      type: object
      additionalProperties: false
      required: [principal, label, kind]
      properties:
        principal: {type: string}
        label: {type: string}
        kind: {type: string, enum: [user, group, local]}
    Suggestions:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Suggestion"}}
        total: {type: integer}
    Group:
      type: object
      additionalProperties: false
      required: [name, members, version]
      properties:
        name: {type: string}
        members: {type: integer}
        version: {type: string}
    Groups:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Group"}}
        total: {type: integer}
    Members:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {type: string}}
        total: {type: integer}
    Change:
      type: object
      additionalProperties: false
      required: [action, table, owner, row]
      properties:
        action: {type: string, enum: [add, remove, change]}
        table: {type: string}
        owner: {type: string, description: "The application, group or person."}
        row: {type: string}
        foreign: {type: boolean, description: "It removes a row that no policy file wrote."}
    Outcome:
      type: object
      description: What a write did, or would do.
      additionalProperties: false
      required: [added, changed, removed, changes, warnings]
      properties:
        added: {type: integer}
        changed: {type: integer}
        removed: {type: integer}
        changes: {type: array, items: {$ref: "#/components/schemas/Change"}, description: "The first 1,000."}
        warnings: {type: array, items: {type: string}}
        id: {type: integer, description: "Of the rule or permit that was written."}
        version: {type: string, description: "Of what was written."}
    Revocation:
      type: object
      additionalProperties: false
      required: [user, tokens]
      properties:
        user: {type: string}
        tokens: {type: integer}
        warning: {type: string}
    Question:
      type: object
      additionalProperties: false
      required: [url]
      properties:
        user: {type: string, description: "Leave it out for an anonymous visitor."}
        url: {type: string}
        method: {type: string}
        from: {type: string}
        destination: {type: string, description: "The URL or path to which a COPY or MOVE writes."}
        depth: {type: string, description: "The Depth of a LOCK or PROPFIND. Leave it out for infinity."}
    DirectoryGroup:
      type: object
      additionalProperties: false
      required: [name, dn]
      properties:
        name: {type: string}
        dn: {type: string}
        aliases: {type: array, items: {type: string}}
        ambiguous: {type: boolean}
    Person:
      type: object
      additionalProperties: false
      required: [user, dn, groups]
      properties:
        user: {type: string}
        dn: {type: string}
        id: {type: string}
        name: {type: string}
        email: {type: string}
        groups: {type: array, items: {$ref: "#/components/schemas/DirectoryGroup"}}
        attributes: {type: object, additionalProperties: {type: array, items: {type: string}}}
        aliases: {type: array, items: {type: string}, description: The person's other user names}
        shared_names: {type: array, items: {type: string}, description: Those that another entry has too; they hold in deny rules alone}
        unreadable: {type: array, items: {type: string}, description: The attributes that are hidden; every deny rule on one holds}
        other_ids: {type: array, items: {type: string}, description: What else tells the account from a later one of its name}
        sid: {type: string}
        created: {type: string, format: date-time, description: The entry did not exist before this}
        inherited: {type: string, format: date-time, description: When the account was first seen to have a name that another had}
    RowTrace:
      type: object
      additionalProperties: false
      required: [rule, result]
      properties:
        rule: {$ref: "#/components/schemas/Rule"}
        result: {type: string}
    ReadingTrace:
      type: object
      additionalProperties: false
      required: [path, method, ignoring_case, outcome, reason]
      properties:
        path: {type: string}
        method: {type: string}
        ignoring_case: {type: boolean}
        outcome: {type: string, enum: [allowed, denied, refused, unavailable]}
        reason: {type: string}
        rows: {type: array, items: {$ref: "#/components/schemas/RowTrace"}}
    Explanation:
      type: object
      additionalProperties: false
      required: [status, allowed, reason]
      properties:
        status: {type: integer}
        allowed: {type: boolean}
        reason: {type: string}
        application: {type: string}
        site: {type: string}
        rule: {$ref: "#/components/schemas/Rule"}
        permit: {$ref: "#/components/schemas/Permit"}
        person: {$ref: "#/components/schemas/Person"}
        local_groups: {type: array, items: {type: string}}
        problems: {type: array, items: {type: string}}
        readings: {type: array, items: {$ref: "#/components/schemas/ReadingTrace"}}
    Party:
      type: object
      additionalProperties: false
      required: [principal, rule]
      properties:
        principal: {type: string, description: "With captures filled in. The word superadmins stands for those of that setting."}
        rule: {$ref: "#/components/schemas/Rule"}
        permit: {$ref: "#/components/schemas/Permit"}
    ReadingAudience:
      type: object
      additionalProperties: false
      required: [path, ignoring_case, allowed, denied, truncated]
      properties:
        path: {type: string}
        ignoring_case: {type: boolean}
        allowed: {type: array, items: {$ref: "#/components/schemas/Party"}}
        denied: {type: array, items: {$ref: "#/components/schemas/Party"}, description: "These are refused even if allowed."}
        truncated: {type: boolean, description: "Only the first 1,000 are listed."}
    Audience:
      type: object
      additionalProperties: false
      required: [readings]
      properties:
        application: {type: string}
        reason: {type: string, description: "Why nobody can, if the URL is refused or unavailable."}
        readings: {type: array, items: {$ref: "#/components/schemas/ReadingAudience"}, description: "A person must pass all of them."}
    Revision:
      type: object
      additionalProperties: false
      required: [revision, at, actor, count, changes, undoable]
      properties:
        revision: {type: integer}
        at: {type: string, format: date-time}
        actor: {type: string}
        count: {type: integer}
        changes: {type: array, items: {$ref: "#/components/schemas/Change"}}
        undoable: {type: boolean, description: "False if it changed only tokens or revocations."}
    Revisions:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Revision"}}
        total: {type: integer}
    Changes:
      type: object
      additionalProperties: false
      required: [items, total]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Change"}}
        total: {type: integer}
    AuditRecord:
      type: object
      additionalProperties: false
      required: [id, reference, at, count, kind, outcome, reason]
      properties:
        id: {type: integer}
        reference: {type: string}
        at: {type: string, format: date-time}
        count: {type: integer}
        kind: {type: string, enum: [request, check, signin, gap]}
        outcome: {type: string, enum: [allowed, denied, challenged, unavailable, lost]}
        user: {type: string}
        application: {type: string}
        client: {type: string}
        method: {type: string}
        host: {type: string}
        path: {type: string}
        privilege: {type: string}
        scope: {type: string}
        reason: {type: string}
        rule: {type: string}
        permit: {type: string}
    AuditRecords:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/AuditRecord"}}
    AuditCount:
      type: object
      additionalProperties: false
      required: [at, allowed, denied, other]
      properties:
        at: {type: string, format: date-time, description: "When the step starts."}
        allowed: {type: integer}
        denied: {type: integer}
        other: {type: integer}
    AuditCounts:
      type: object
      additionalProperties: false
      required: [step_seconds, items]
      properties:
        step_seconds: {type: integer}
        items: {type: array, items: {$ref: "#/components/schemas/AuditCount"}}
