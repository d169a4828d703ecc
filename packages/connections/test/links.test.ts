// Each condition on a set-up link or a visit, with another link and another visit beside it.
import { expect, it } from "vitest";
import { APP } from "../../web/test/support/app.js";
import { linkTable } from "../storage/links.js";
import { createSaas, onEachDatabase, SETUP, sql } from "./support.js";

let links;
const expire = (table, id, ago = "1 second") =>
  sql(
    `UPDATE saml2_connections.${table} SET expires_at = now() - $2::interval WHERE ${table === "links" ? "id" : "link_id"} = $1`,
    [id, ago],
  );

/** Two customers, each with a link and a visit. Secrets are named after them, as in `acme-link` and `acme-visit`. */
async function twoCustomers() {
  const app = await createSaas({ withDirectory: false });
  links = linkTable(sql, "saml2_connections");
  const linkIds = [];
  for (const id of ["acme", "globex"]) {
    await app.connections.create({ id, name: id });
    linkIds.push((await links.create(id, `${id}-link`, ["domains"], 3600)).id);
    expect(await links.startVisit(linkIds.at(-1), `${id}-visit`)).toBe(true);
  }
  const send = (path, visit, options) =>
    app.browser().send(SETUP + path, { headers: { cookie: visit && `__Host-saml2.setup=${visit}` }, ...options });
  return { app, linkIds, send };
}

const owners = (found) => found.map((each) => each?.connectionId);
const visits = async () => owners([await links.findVisit("acme-visit"), await links.findVisit("globex-visit")]);

onEachDatabase(() => {
  it("a secret finds its own link or visit, and ending one leaves the other", async () => {
    const [acme, globex] = (await twoCustomers()).linkIds;
    expect(owners([await links.find("globex-link"), await links.find("acme-visit")])).toEqual(["globex", undefined]);
    expect([await visits(), await links.findVisit("acme-link")]).toEqual([["acme", "globex"], undefined]);
    await links.create("acme", "spare", ["domains"], 3600);
    expect([await links.revoke("acme", globex), await links.revoke("acme", "unknown")]).toEqual([false, false]);
    expect(await links.revoke("acme", acme)).toBe(true);
    expect([await visits(), await links.startVisit(acme, "late")]).toEqual([[undefined, "globex"], false]);
    const [spare, ...others] = await links.list("acme");
    expect(others).toEqual([]);
    await links.startVisit(spare.id, "acme-visit");
    await links.endVisit((await links.findVisit("globex-visit")).hash);
    expect(await visits()).toEqual(["acme", undefined]);
  });

  it("a link that has expired starts no visit, and is listed until its visits end after four hours", async () => {
    const [acme] = (await twoCustomers()).linkIds;
    const [{ hours }] = await sql(
      "SELECT extract(epoch FROM max(expires_at) - now())::float8 / 3600 AS hours FROM saml2_connections.visits",
    );
    expect(hours).toBeCloseTo(4, 0);
    expect(((await links.list("acme"))[0].expiresAt - Date.now()) / 3_600_000).toBeCloseTo(1, 0);
    await expire("links", acme);
    await links.purge();
    expect([(await links.find("acme-link")).isOpen, await links.startVisit(acme, "late")]).toEqual([false, false]);
    expect([await visits(), await links.list("acme")]).toMatchObject([["acme", "globex"], [{ id: acme }]]);
    await expire("visits", acme);
    expect([await visits(), await links.list("acme")]).toEqual([[undefined, "globex"], []]);
    await links.purge();
    expect(await sql("SELECT FROM saml2_connections.visits")).toHaveLength(1);
  });

  it("a test's result belongs to one visit, and to the settings with which it began", async () => {
    await twoCustomers();
    for (const id of ["acme", "globex"]) await links.startTest((await links.findVisit(`${id}-visit`)).hash, id, { id });
    await links.finishTest("acme", { passed: true });
    const [acme, globex] = [await links.findTest("acme"), await links.findTest("globex")];
    expect([acme, globex]).toMatchObject([
      { connectionId: "acme", tested: { id: "acme" }, report: { passed: true } },
      { connectionId: "globex", report: null },
    ]);
    await links.startTest(acme.hash, "second", { id: "changed" });
    await links.finishTest("acme", { passed: true });
    expect((await links.findTest("second")).report).toBeNull();
  });

  it("a link's twenty-first visit ends its oldest, and no other link's", async () => {
    const [acme] = (await twoCustomers()).linkIds;
    await sql(
      `INSERT INTO saml2_connections.visits (hash, link_id, expires_at)
      SELECT n::text, $1, now() + interval '5 hours' FROM generate_series(1, 18) n`,
      [acme],
    );
    await links.startVisit(acme, "twentieth");
    expect(await visits()).toEqual(["acme", "globex"]);
    await links.startVisit(acme, "next");
    expect(await visits()).toEqual([undefined, "globex"]);
  });

  it("the pages open only to a visit of their own connection, while that is on", async () => {
    const { app, linkIds, send } = await twoCustomers();
    const statusOf = async (...request) => (await send(...request)).status;
    for (const visit of [undefined, "unknown", "acme-link", "globex-visit"])
      expect(await statusOf("/acme/domains", visit), visit).toBe(401);
    expect([await statusOf(""), (await send("", "acme-visit")).location]).toEqual([401, `${APP}${SETUP}/acme`]);
    expect(await statusOf("/acme/domains", "acme-visit")).toBe(200);
    for (const page of ["metadata", "domains/more"]) expect(await statusOf(`/acme/${page}`, "acme-visit")).toBe(404);
    const fields = { do: "add", domain: "acme.example" };
    expect(await statusOf("/acme/domains", "acme-visit", { fields, from: "https://other.example" })).toBe(403);
    expect(await statusOf("/acme/domains", "acme-visit", { fields: { do: "constructor" }, from: APP })).toBe(400);
    const added = await send("/acme/domains", "acme-visit", { fields, from: APP });
    expect(added.location).toContain(`${APP}${SETUP}/acme/domains`);
    expect(app.changes.at(-1)).toMatchObject({ connectionId: "acme", linkId: linkIds[0] });
    await app.connections.disable("acme");
    expect([await statusOf("/acme/domains", "acme-visit"), await statusOf("?link=acme-link")]).toEqual([403, 403]);
  });

  it("only a post of an open link starts a visit", async () => {
    const { app, linkIds, send } = await twoCustomers();
    const post = (link) => send("", undefined, { fields: { link }, from: APP });
    expect(await send("?link=acme-link")).toMatchObject({ status: 200, setCookies: [] });
    expect(await post("unknown")).toMatchObject({ status: 404, setCookies: [] });
    const [{ value }] = (await post("acme-link")).setCookies;
    expect(Buffer.from(value, "base64url")).toHaveLength(32);
    expect(await links.findVisit(value)).toMatchObject({ connectionId: "acme" });
    expect(app.changes.at(-1)).toMatchObject({ type: "link_opened", linkId: linkIds[0] });

    app.beforeQuery = (text) => text.includes("trimmed") && expire("links", linkIds[0]);
    expect(await post("acme-link")).toMatchObject({ status: 404, setCookies: [] });
    const reopened = [undefined, "globex-visit", value].map((visit) => send("?link=acme-link", visit));
    expect((await Promise.all(reopened)).map(({ status }) => status)).toEqual([404, 404, 303]);
  });
});
