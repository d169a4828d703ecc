// Entra ID's side of SCIM, for a server that is called in this process.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { createSaml2 } from "next-saml2";
import { createDirectory } from "next-saml2/scim";
import { SECRET } from "./app.mjs";
import { BASE_URL } from "./messages.mjs";

const CORE = "urn:ietf:params:scim:schemas:core:2.0";
const ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

export const nameOf = (index) => `user${index}@example.com`;

export function entraClient({ handle, url, token }) {
  async function send(method, path, status, body) {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/scim+json" };
    const response = await handle(new Request(url + path, { method, headers, body: JSON.stringify(body) }));
    const text = await response.text();
    assert.equal(response.status, status, text);
    return text && JSON.parse(text);
  }

  return {
    count: async (filter) => (await send("GET", `/Users?${new URLSearchParams({ filter })}`, 200)).totalResults,
    createUser: (index) =>
      send("POST", "/Users", 201, {
        schemas: [`${CORE}:User`, ENTERPRISE],
        userName: nameOf(index),
        externalId: randomUUID(),
        active: true,
        displayName: `Sample User ${index}`,
        name: { givenName: "Sample", familyName: `User ${index}` },
        emails: [{ primary: true, type: "work", value: nameOf(index) }],
        [ENTERPRISE]: { department: "Research", employeeNumber: String(index) },
      }),
    createGroup: (displayName) => send("POST", "/Groups", 201, { schemas: [`${CORE}:Group`], displayName }),
    changeMembers: (group, op, ids) =>
      send("PATCH", `/Groups/${group.id}`, 204, {
        Operations: [{ op, path: "members", value: ids.map((value) => ({ value })) }],
      }),
  };
}

/** A directory for the registration `idp`, and a client of it. */
export async function startDirectory(options) {
  const logger = { warn() {}, error: console.error };
  const directory = createDirectory(createSaml2({ baseUrl: BASE_URL, session: { secret: SECRET }, logger }), options);
  const { url, token } = await directory.createToken("idp");
  function handle(request) {
    const path = request.url.slice(url.length + 1).split("?")[0];
    return directory.handlers[request.method](request, { params: Promise.resolve({ path: path.split("/") }) });
  }
  return { directory, entra: entraClient({ handle, url, token }) };
}
