// What is mutated, and which tests must notice, the quickest first.
import { readdirSync } from "node:fs";

const allIn = (folder) => readdirSync(`packages/${folder}`).map((name) => `packages/${folder}/${name}`);
const sources = (folder, ...names) => names.map((name) => `packages/${folder}/${name}.ts`);
const tests = (folder, ...names) => names.map((name) => `packages/${folder}/test/${name}.test.ts`);

export const AREAS = {
  response: {
    mutate: ["core/signature", "core/encryption", "core/response"].flatMap(allIn),
    tests: tests("core", "response/*", "encryption/*", "metadata/scopes"),
  },
  metadata: {
    mutate: sources("core/metadata", "signing-keys", "published"),
    tests: tests("core", "metadata/keys", "metadata/refresh"),
    // These tests spy on modules, which they can do only if each file loads its own.
    isolate: true,
  },
  gate: {
    mutate: [...sources("web/access", "policy"), ...sources("next", "router-urls")],
    tests: [...tests("web", "access/*"), ...tests("next", "gate*")],
  },
  sessions: {
    mutate: [
      ...sources("web/session", "records/endings", "records/liveness", "records/admit", "browser/join"),
      ...sources("web/logout", "end-session"),
    ],
    tests: tests("web", "session/records", "logout/end-session"),
  },
  accounts: {
    mutate: sources("hand-over", "match", "users", "require-sso", "account"),
    tests: tests("hand-over", "account-rules"),
  },
  directory: {
    mutate: sources("scim", "logins/verdict", "logins/endings", "logins/check", "storage/tokens", "http/serve"),
    sql: {
      "packages/scim/storage/tokens.ts": [
        ["registration_id = $1 ORDER BY", "$1::text IS NOT NULL ORDER BY"],
        ["registration_id = $1 AND", "$1::text IS NOT NULL AND"],
        ["AND id = $2", "AND $2::text IS NOT NULL"],
        ["WHERE hash = $1 AND", "WHERE"],
        ["t WHERE hash = $1", "t"],
      ],
    },
    tests: tests("scim", "verdict", "bearers"),
  },
  links: {
    mutate: sources("connections", "setup/entrance", "setup/handler", "visit", "storage/links"),
    sql: {
      "packages/connections/storage/links.ts": [
        ["ON l.id = link_id", "ON true"],
        ["= $1 AND v.expires_at > now()", "= $1"],
        ["= $1 AND v.expires_at", "IS NOT NULL AND $1::text IS NOT NULL AND v.expires_at"],
        ["connections WHERE id = $1", "connections WHERE $1::text IS NOT NULL LIMIT 1"],
        ["make_interval(secs => $5::float8)", "make_interval(secs => $5::float8 * 1000)"],
        ["l WHERE connection_id = $1", "l WHERE $1::text IS NOT NULL"],
        ["WHERE link_id = l.id AND v.expires_at > now()", "WHERE false"],
        ["connection_id = $1 AND id", "$1::text IS NOT NULL AND id"],
        ["= $2 RETURNING id", "IS NOT NULL AND $2::text IS NOT NULL RETURNING id"],
        ['expires_at > now() AS "isOpen"', 'true AS "isOpen"'],
        ["links WHERE hash = $1", "links WHERE $1::text IS NOT NULL"],
        ["WHERE link_id = $1 ORDER", "ORDER"],
        ["links WHERE id = $1", "links WHERE id = (SELECT min(id) FROM saml2_connections.links)"],
        ["AND expires_at > now()\n        RETURNING", "RETURNING"],
        ["visits WHERE hash = $1", "visits WHERE $1::text IS NOT NULL"],
        [", report = NULL", ""],
        ["NULL WHERE hash = $1", "NULL WHERE $1::text IS NOT NULL"],
        ["WHERE test_id = $1", "WHERE $1::text IS NOT NULL"],
      ],
    },
    tests: tests("connections", "links"),
  },
};
