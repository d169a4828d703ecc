// The connections' tables. A change that spans rows is a function, since a client may have no transactions.
import { quoteName, quoteText } from "../../stores/database.js";
import type { Tables } from "../../stores/migrations.js";

export const DEFAULT_SCHEMA = "saml2_connections";

export function connectionTables(schema = DEFAULT_SCHEMA): Tables {
  return { name: "connections", schema, migrations: [version1(quoteName(schema))] };
}

function version1(s: string): string {
  const ofConnection = `connection_id text NOT NULL REFERENCES ${s}.connections ON DELETE CASCADE`;
  return `
-- Never emptied, so that no customer inherits the accounts of one that was deleted.
CREATE TABLE ${s}.used_ids (id text PRIMARY KEY);
CREATE UNIQUE INDEX ON ${s}.used_ids (lower(id));

CREATE TABLE ${s}.connections (
  id text PRIMARY KEY REFERENCES ${s}.used_ids,
  name text NOT NULL,
  disabled boolean NOT NULL DEFAULT false,
  options jsonb NOT NULL DEFAULT '{}',
  sealed_options text,
  sealed_key text,
  preferences jsonb NOT NULL DEFAULT '{}',
  roles jsonb NOT NULL DEFAULT '[]',
  draft jsonb,
  live jsonb,
  previous jsonb,
  require_sso boolean NOT NULL DEFAULT false,
  signed_in_through text,
  created_at timestamptz NOT NULL DEFAULT now()
);

-- A domain that the app vouched for has no challenge.
CREATE TABLE ${s}.domains (
  ${ofConnection},
  domain text NOT NULL,
  challenge text,
  proved boolean NOT NULL,
  PRIMARY KEY (connection_id, domain)
);
CREATE UNIQUE INDEX ON ${s}.domains (domain) WHERE proved;

CREATE TABLE ${s}.links (
  id text PRIMARY KEY,
  ${ofConnection},
  hash text NOT NULL UNIQUE,
  purposes text[] NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX ON ${s}.links (connection_id);
CREATE INDEX ON ${s}.links (expires_at);

CREATE TABLE ${s}.visits (
  hash text PRIMARY KEY,
  link_id text NOT NULL REFERENCES ${s}.links ON DELETE CASCADE,
  expires_at timestamptz NOT NULL,
  test_id text UNIQUE,
  tested jsonb,
  report jsonb
);
CREATE INDEX ON ${s}.visits (link_id);

-- Each lane of a connection's history is numbered and trimmed by itself, so that none can push out another.
CREATE TABLE ${s}.history_lanes (
  ${ofConnection},
  lane text NOT NULL,
  last_number bigint NOT NULL,
  PRIMARY KEY (connection_id, lane)
);
CREATE TABLE ${s}.history (
  id bigserial,
  ${ofConnection},
  lane text NOT NULL,
  number bigint NOT NULL,
  at timestamptz NOT NULL DEFAULT now(),
  repeat_key text,
  count int NOT NULL DEFAULT 1,
  entry jsonb NOT NULL,
  PRIMARY KEY (connection_id, lane, number),
  UNIQUE (connection_id, repeat_key)
);
CREATE INDEX ON ${s}.history (connection_id, id);
CREATE INDEX ON ${s}.history (at);

CREATE FUNCTION ${s}.save_connection(target text, is_new boolean, changes jsonb) RETURNS text
LANGUAGE plpgsql AS ${quoteText(`
DECLARE vouched text[]; taken text;
BEGIN
  IF is_new THEN
    INSERT INTO ${s}.used_ids VALUES (target) ON CONFLICT DO NOTHING;
    IF NOT FOUND THEN RETURN 'id_taken'; END IF;
    INSERT INTO ${s}.connections (id, name) VALUES (target, changes->>'name');
  END IF;
  UPDATE ${s}.connections SET
    name = coalesce(changes->>'name', name),
    options = coalesce(changes->'options', options),
    sealed_options = CASE WHEN changes->'options' IS NULL THEN sealed_options ELSE changes->>'sealedOptions' END,
    sealed_key = coalesce(sealed_key, changes->>'sealedKey'),
    live = coalesce(changes->'live', live),
    previous = CASE WHEN changes->'live' <> live THEN live ELSE previous END,
    require_sso = coalesce((changes->>'requireSso')::boolean, require_sso)
  WHERE id = target;
  IF NOT FOUND THEN RETURN 'not_found'; END IF;
  IF changes->'domains' IS NOT NULL THEN
    vouched := ARRAY(SELECT DISTINCT jsonb_array_elements_text(changes->'domains') ORDER BY 1);
    DELETE FROM ${s}.domains WHERE connection_id = target AND proved <> (domain = ANY (vouched));
    FOREACH taken IN ARRAY vouched LOOP
      INSERT INTO ${s}.domains VALUES (target, taken, NULL, true) ON CONFLICT (connection_id, domain) DO NOTHING;
    END LOOP;
  END IF;
  RETURN 'saved';
EXCEPTION WHEN unique_violation THEN
  RETURN 'domain_taken ' || taken;
END`)};

CREATE FUNCTION ${s}.claim_domain(target text, claimed text, secret text, most int) RETURNS boolean
LANGUAGE plpgsql AS ${quoteText(`
BEGIN
  PERFORM FROM ${s}.connections WHERE id = target FOR NO KEY UPDATE;
  IF NOT FOUND OR (SELECT count(*) FROM ${s}.domains WHERE connection_id = target) >= most THEN RETURN false; END IF;
  INSERT INTO ${s}.domains VALUES (target, claimed, secret, false) ON CONFLICT DO NOTHING;
  RETURN true;
END`)};`;
}
