// SCIM's parsers, through the handlers and down to PostgreSQL, so that a statement that it refuses counts as a crash.
import assert from "node:assert/strict";
import { PGlite } from "@electric-sql/pglite";
import { createSaml2 } from "next-saml2";
import { createDirectory } from "next-saml2/scim";
import { ScimError } from "../../packages/scim/protocol/errors.js";
import { ENTERPRISE_SCHEMA } from "../../packages/scim/protocol/schemas.js";

const FILTERS = [
  'userName eq "ann" and (active eq true or not (title pr))',
  'emails[type eq "work" and value co "@"].value sw "a\\u00fc\\\\"',
  `${ENTERPRISE_SCHEMA}:manager eq "1" or schemas eq "x" or name.givenName ge "a"`,
  'meta.lastModified gt "2020-02-28T10:00:00.5+01:00" and externalId ne null',
  'members[value eq "1" or display ew "n"] and displayName lt "z"',
  'groups.value eq "1" and addresses[primary eq "True"] and meta pr',
];
const WORDS = FILTERS.flatMap((filter) => filter.split(" "));
const PATHS = [
  ...["userName", "displayName", "externalId", "name", "name.givenName", "emails", "emails.primary", "members"],
  ...['emails[type eq "work"].value', 'roles[primary eq "True"]', 'members[value eq "1" or value eq "2"]', "manager"],
  ...[ENTERPRISE_SCHEMA, `${ENTERPRISE_SCHEMA}:manager.value`, "__proto__", "constructor.prototype", "value", "type"],
];
const SIMPLE = [null, true, "False", "", "ann", "a@example.com", "\0", "\ud800", 7, 1e300, "x".repeat(600)];

async function start() {
  const logs = [];
  const logger = { warn() {}, error: (line) => logs.push(line) };
  const saml2 = createSaml2({ baseUrl: "https://app.example", session: { secret: "0123456789".repeat(4) }, logger });
  const directory = createDirectory(saml2, { database: new PGlite() });
  const { url, token } = await directory.createToken("idp");

  async function send(method, path, body) {
    const request = new Request(`${url}/${path}`, { method, body, headers: { authorization: `Bearer ${token}` } });
    const response = await directory.handlers[method](request, { params: Promise.resolve({ path: path.split("/") }) });
    const answer = response.status === 204 ? {} : await response.json();
    assert.deepEqual([logs.splice(0), Object.keys(Object.prototype)], [[], []]);
    if (!response.ok) throw new ScimError(response.status, answer.detail, answer);
    return answer;
  }

  const user = await send("POST", "Users", '{"userName":"ann","emails":[{"type":"work","value":"a@example.com"}]}');
  const group = await send("POST", "Groups", `{"displayName":"Staff","members":[{"value":"${user.id}"}]}`);
  return { send, user: `Users/${user.id}`, group: `Groups/${group.id}` };
}

function anyValue(random, depth = 0) {
  const some = (make) => Array.from({ length: random.below(3) }, make);
  const kind = random.below(depth > 2 ? 1 : 3);
  if (kind === 0) return random.pick(SIMPLE);
  if (kind === 1) return some(() => anyValue(random, depth + 1));
  return Object.fromEntries(some(() => [random.pick(PATHS), anyValue(random, depth + 1)]));
}

export const SCIM_TARGETS = {
  async "SCIM filters"(mutate, random) {
    const { send } = await start();
    return () => {
      const swapped = random.pick(FILTERS).replace(/\S+/g, (word) => (random.below(8) ? word : random.pick(WORDS)));
      const filter = random.pick([mutate, String])(swapped);
      const body = JSON.stringify({ filter, attributes: random.pick(WORDS), excludedAttributes: random.pick(PATHS) });
      return send("POST", `${random.pick(["Users", "Groups"])}/.search`, body);
    };
  },

  async "SCIM changes"(mutate, random) {
    const { send, user, group } = await start();
    const sometimes = (text) => (random.below(4) ? text : mutate(text));
    const operation = () => ({
      op: random.pick(["add", "Replace", "remove"]),
      path: random.below(5) ? sometimes(random.pick(PATHS)) : undefined,
      value: random.below(8) ? anyValue(random) : undefined,
    });
    return async () => {
      const Operations = [operation(), operation()].slice(random.below(2));
      if (random.below(4) === 0) {
        // Nothing may stop a deactivation.
        await send("PUT", user, '{"userName":"ann","active":true}');
        const body = JSON.stringify({ Operations: [...Operations, { op: "replace", path: "active", value: false }] });
        return assert.equal((await send("PATCH", user, body).catch((error) => error)).active, false, body);
      }
      const body = { userName: "ann", displayName: "Staff", [random.pick(PATHS)]: anyValue(random), Operations };
      const bytes = Buffer.from(sometimes(JSON.stringify(body)), "latin1");
      return send(random.pick(["PATCH", "PATCH", "PUT"]), random.pick([user, group]), bytes);
    };
  },
};
