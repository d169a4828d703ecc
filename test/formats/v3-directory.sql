-- The directory's tables at version 1, with sample rows.
DO $q2$
DECLARE reached int; earlier oid[]; created regclass; holder text;
BEGIN
SET LOCAL client_min_messages = warning;
PERFORM pg_advisory_xact_lock(hashtext('next-saml2'), hashtext($$saml2_directory$$));
IF NOT EXISTS (SELECT nspacl, nspowner FROM pg_catalog.pg_namespace WHERE nspname = $$saml2_directory$$) THEN
  CREATE SCHEMA "saml2_directory";
  FOR holder IN SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM (SELECT nspacl, nspowner FROM pg_catalog.pg_namespace WHERE nspname = $$saml2_directory$$) AS rights (list, owner), aclexplode(list) WHERE grantee <> owner
  LOOP EXECUTE format('REVOKE ALL ON %s FROM %s', $$SCHEMA "saml2_directory"$$, holder); END LOOP;
END IF;
earlier := ARRAY(SELECT oid FROM pg_catalog.pg_class WHERE relnamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = $$saml2_directory$$));
IF NOT EXISTS (SELECT oid FROM pg_catalog.pg_class WHERE relnamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = $$saml2_directory$$) AND relname = 'saml2_versions') THEN
  CREATE TABLE "saml2_directory".saml2_versions (name text PRIMARY KEY, version int NOT NULL);
END IF;
reached := coalesce((SELECT version FROM "saml2_directory".saml2_versions WHERE name = $$directory$$), 0);

IF reached < 1 THEN EXECUTE $q1$
CREATE TABLE "saml2_directory".configurations (
  registration_id text PRIMARY KEY,
  match_field text NOT NULL,
  match_attribute text NOT NULL,
  earlier_matches jsonb NOT NULL,
  require_provisioned boolean NOT NULL,
  groups_source text NOT NULL
);

CREATE TABLE "saml2_directory".tokens (
  hash text PRIMARY KEY,
  id text NOT NULL,
  registration_id text NOT NULL,
  created_at timestamptz NOT NULL DEFAULT now(),
  last_used_at timestamptz
);
CREATE INDEX ON "saml2_directory".tokens (registration_id);

CREATE TABLE "saml2_directory".users (
  id text PRIMARY KEY,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  version int NOT NULL DEFAULT 1,
  folded_name text NOT NULL,
  external_id text,
  active boolean NOT NULL,
  attributes jsonb NOT NULL,
  folded jsonb NOT NULL,
  created_at timestamptz(3) NOT NULL DEFAULT now(),
  modified_at timestamptz(3) NOT NULL DEFAULT now(),
  UNIQUE (folded_name, registration_id)
);
CREATE INDEX ON "saml2_directory".users (external_id, registration_id);
CREATE INDEX ON "saml2_directory".users (registration_id COLLATE "C", position);

CREATE TABLE "saml2_directory".emails (
  user_id text REFERENCES "saml2_directory".users ON DELETE CASCADE,
  key text,
  PRIMARY KEY (user_id, key)
);
CREATE INDEX ON "saml2_directory".emails (key);

CREATE TABLE "saml2_directory".groups (
  id text PRIMARY KEY,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY,
  display_name text NOT NULL,
  folded_name text NOT NULL,
  external_id text,
  created_at timestamptz(3) NOT NULL DEFAULT now(),
  modified_at timestamptz(3) NOT NULL DEFAULT now(),
  UNIQUE (folded_name, registration_id)
);
CREATE INDEX ON "saml2_directory".groups (external_id, registration_id);
CREATE INDEX ON "saml2_directory".groups (registration_id COLLATE "C", position);

CREATE TABLE "saml2_directory".members (
  group_id text REFERENCES "saml2_directory".groups ON DELETE CASCADE,
  user_id text REFERENCES "saml2_directory".users ON DELETE CASCADE,
  PRIMARY KEY (user_id, group_id)
);
CREATE INDEX ON "saml2_directory".members (group_id, user_id);

CREATE TABLE "saml2_directory".identifiers (
  user_id text,
  field text,
  value text,
  key text NOT NULL,
  registration_id text NOT NULL,
  position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
  of_predecessor boolean NOT NULL DEFAULT false,
  PRIMARY KEY (user_id, field, value)
);
CREATE INDEX ON "saml2_directory".identifiers (key, registration_id);

CREATE TABLE "saml2_directory".logins (
  digest text PRIMARY KEY,
  registration_id text NOT NULL,
  name text NOT NULL,
  name_key text NOT NULL,
  match_field text NOT NULL,
  match_attribute text NOT NULL,
  value text,
  key text,
  user_id text,
  last_at timestamptz NOT NULL DEFAULT now(),
  expires_at timestamptz NOT NULL
);
CREATE INDEX ON "saml2_directory".logins (key, registration_id);
CREATE INDEX ON "saml2_directory".logins (name_key, registration_id);
CREATE INDEX ON "saml2_directory".logins (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX ON "saml2_directory".logins (registration_id COLLATE "C", last_at) WHERE user_id IS NULL;

CREATE TABLE "saml2_directory".endings (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  registration_id text NOT NULL,
  user_id text NOT NULL,
  cause text NOT NULL
);
CREATE INDEX ON "saml2_directory".endings (registration_id, id);

CREATE FUNCTION "saml2_directory".change_group(registration text, target text, change jsonb, joining text[], leaving text[])
RETURNS jsonb LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
DECLARE earlier "saml2_directory".groups; later "saml2_directory".groups; added text[]; removed text[]; losing text[];
BEGIN
  IF change->>'action' = 'create' THEN
    INSERT INTO "saml2_directory".groups (id, registration_id, display_name, folded_name, external_id)
    VALUES (target, registration, change->>'displayName', change->>'foldedName', change->>'externalId');
  END IF;
  SELECT * INTO earlier FROM "saml2_directory".groups WHERE id = target AND registration_id = registration FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;

  IF (change->>'onlyAdded')::boolean THEN
    leaving := ARRAY(SELECT user_id FROM "saml2_directory".members WHERE group_id = target
      EXCEPT SELECT unnest(joining));
  END IF;
  WITH gone AS (DELETE FROM "saml2_directory".members WHERE user_id = ANY (leaving) AND group_id = target RETURNING user_id)
  SELECT ARRAY(SELECT user_id FROM gone) INTO removed;
  WITH come AS (
    INSERT INTO "saml2_directory".members (group_id, user_id)
    SELECT target, id FROM "saml2_directory".users WHERE id = ANY (joining) AND registration_id = registration FOR KEY SHARE
    ON CONFLICT DO NOTHING RETURNING user_id)
  SELECT ARRAY(SELECT user_id FROM come) INTO added;

  later := earlier;
  later.display_name := coalesce(change->>'displayName', earlier.display_name);
  IF change->'externalId' IS NOT NULL THEN later.external_id := change->>'externalId'; END IF;
  IF change->>'action' = 'delete' THEN
    DELETE FROM "saml2_directory".groups WHERE id = target;
  ELSIF later IS DISTINCT FROM earlier OR cardinality(added) + cardinality(removed) > 0 THEN
    UPDATE "saml2_directory".groups SET display_name = later.display_name, external_id = later.external_id,
      folded_name = coalesce(change->>'foldedName', folded_name), modified_at = now()
    WHERE id = target;
  END IF;

  IF EXISTS (SELECT FROM "saml2_directory".configurations WHERE registration_id = registration AND groups_source = 'directory') THEN
    losing := removed;
    IF later.display_name <> earlier.display_name THEN
      losing := removed || ARRAY(SELECT user_id FROM "saml2_directory".members WHERE group_id = target
        EXCEPT SELECT unnest(added));
    END IF;
    INSERT INTO "saml2_directory".endings (registration_id, user_id, cause) SELECT registration, unnest(losing), 'lost_group';
  END IF;
  RETURN jsonb_build_object('added', added, 'removed', removed, 'edited', later IS DISTINCT FROM earlier,
    'strangers', cardinality(joining) - (
      SELECT count(*) FROM "saml2_directory".users WHERE id = ANY (joining) AND registration_id = registration),
    'group', jsonb_build_object('id', target, 'displayName', later.display_name, 'externalId', later.external_id));
END$$;
$q1$; END IF;

IF reached < 1 THEN
  INSERT INTO "saml2_directory".saml2_versions VALUES ($$directory$$, 1)
    ON CONFLICT (name) DO UPDATE SET version = excluded.version;
END IF;
FOR created IN SELECT oid FROM pg_catalog.pg_class WHERE relnamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = $$saml2_directory$$) AND relkind IN ('r', 'p') AND oid <> ALL (earlier) LOOP
  EXECUTE format($$ALTER TABLE %1$s ENABLE ROW LEVEL SECURITY; CREATE POLICY saml2_login_roles ON %1$s USING (current_user IN (SELECT rolname FROM pg_catalog.pg_roles WHERE rolcanlogin AND rolname NOT IN ('anon', 'anonymous', 'authenticated', 'web_anon')));$$, created);
  FOR holder IN SELECT DISTINCT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END
    FROM (SELECT relacl, relowner FROM pg_catalog.pg_class WHERE oid = created) AS rights (list, owner), aclexplode(list) WHERE grantee <> owner
  LOOP EXECUTE format('REVOKE ALL ON %s FROM %s', created, holder); END LOOP;
END LOOP;
END
$q2$;

INSERT INTO saml2_directory.configurations OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.configurations, '[
{"match_field":"externalId","groups_source":"directory","earlier_matches":[{"field":"userName","until":1}],"match_attribute":"objectId","registration_id":"okta","require_provisioned":false}
]');

INSERT INTO saml2_directory.tokens OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.tokens, '[
{"id":"297c6d31-aeb7-4da5-95e3-9f7a26e89335","hash":"8l4fWVvRTBUN9hjFV19W0F2Y5nmFh7iC8s2pwug1A6M","created_at":"2026-12-25T09:11:12.362+00:00","last_used_at":"2026-12-25T09:11:12.362+00:00","registration_id":"okta"}
]');

INSERT INTO saml2_directory.users OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.users, '[
{"id":"74c8defb-bae9-437b-8fa8-988ed966fcc1","active":true,"folded":{"active":"true","emails":[{"type":"work","value":"ann@example.com"}],"userName":"ann","externalId":"id-1","urn:ietf:params:scim:schemas:extension:enterprise:2.0:User":{"department":"research"}},"version":1,"position":2,"attributes":{"active":true,"emails":[{"type":"work","value":"Ann@example.com"}],"userName":"Ann","externalId":"id-1","urn:ietf:params:scim:schemas:extension:enterprise:2.0:User":{"department":"Research"}},"created_at":"2026-12-25T09:11:12.362+00:00","external_id":"id-1","folded_name":"ann","modified_at":"2026-12-25T09:11:12.362+00:00","registration_id":"okta"},
{"id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","active":false,"folded":{"active":"false","userName":"bob","externalId":"id-3"},"version":2,"position":3,"attributes":{"active":false,"userName":"bob","externalId":"id-3"},"created_at":"2026-12-25T09:11:12.362+00:00","external_id":"id-3","folded_name":"bob","modified_at":"2026-12-25T09:11:12.378+00:00","registration_id":"okta"}
]');
SELECT setval(pg_get_serial_sequence('saml2_directory.users', 'position'), max(position)) FROM saml2_directory.users;

INSERT INTO saml2_directory.emails OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.emails, '[
{"key":"ann@example.com","user_id":"74c8defb-bae9-437b-8fa8-988ed966fcc1"}
]');

INSERT INTO saml2_directory.groups OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.groups, '[
{"id":"f4316e2b-3677-44ce-9d85-7a63e78d87f8","position":1,"created_at":"2026-12-25T09:11:12.362+00:00","external_id":null,"folded_name":"staff","modified_at":"2026-12-25T09:11:12.362+00:00","display_name":"Staff","registration_id":"okta"}
]');
SELECT setval(pg_get_serial_sequence('saml2_directory.groups', 'position'), max(position)) FROM saml2_directory.groups;

INSERT INTO saml2_directory.members OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.members, '[
{"user_id":"74c8defb-bae9-437b-8fa8-988ed966fcc1","group_id":"f4316e2b-3677-44ce-9d85-7a63e78d87f8"},
{"user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","group_id":"f4316e2b-3677-44ce-9d85-7a63e78d87f8"}
]');

INSERT INTO saml2_directory.identifiers OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.identifiers, '[
{"key":"deleted","field":"userName","value":"deleted","user_id":"977dbf62-2bb7-4b8a-91ed-663453c1b1a9","position":1,"of_predecessor":false,"registration_id":"okta"},
{"key":"ann","field":"userName","value":"Ann","user_id":"74c8defb-bae9-437b-8fa8-988ed966fcc1","position":2,"of_predecessor":false,"registration_id":"okta"},
{"key":"id-1","field":"externalId","value":"id-1","user_id":"74c8defb-bae9-437b-8fa8-988ed966fcc1","position":3,"of_predecessor":false,"registration_id":"okta"},
{"key":"bob","field":"userName","value":"bob","user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","position":4,"of_predecessor":false,"registration_id":"okta"},
{"key":"id-2","field":"externalId","value":"id-2","user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","position":5,"of_predecessor":false,"registration_id":"okta"},
{"key":"id-3","field":"externalId","value":"id-3","user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","position":7,"of_predecessor":false,"registration_id":"okta"}
]');
SELECT setval(pg_get_serial_sequence('saml2_directory.identifiers', 'position'), max(position)) FROM saml2_directory.identifiers;

INSERT INTO saml2_directory.logins OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.logins, '[
{"key":"id-1","name":"opaque-1","value":"id-1","digest":"6K9X7jIsKno9FjdkKXh890_TkIdKEXR-1pIMa9pK69E","last_at":"2026-12-25T09:11:12.366+00:00","user_id":"74c8defb-bae9-437b-8fa8-988ed966fcc1","name_key":"opaque-1","expires_at":"2026-12-25T17:11:12.366+00:00","match_field":"externalId","match_attribute":"objectId","registration_id":"okta"},
{"key":"id-2","name":"opaque-2","value":"id-2","digest":"PbbGZ5DNMG-tLudW_5PmIgvqrIkH1RimUftlJHLYu-E","last_at":"2026-12-25T09:11:12.374+00:00","user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","name_key":"opaque-2","expires_at":"2026-12-25T17:11:12.374+00:00","match_field":"externalId","match_attribute":"objectId","registration_id":"okta"}
]');

INSERT INTO saml2_directory.endings OVERRIDING SYSTEM VALUE
SELECT * FROM jsonb_populate_recordset(NULL::saml2_directory.endings, '[
{"id":3,"cause":"left","user_id":"8f5c08cf-bc27-4743-9a9c-113bde0d69f3","registration_id":"okta"}
]');
SELECT setval(pg_get_serial_sequence('saml2_directory.endings', 'id'), max(id)) FROM saml2_directory.endings;
