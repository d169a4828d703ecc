import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../core/errors/text.js";
import { readCredential } from "../../core/keys/credential.js";
import { readParameters } from "../../web/http/body.js";
import { readCookies } from "../../web/http/cookies.js";
import { generateCredential } from "../credential.js";
import { messagePage } from "./pages.js";
import { readTarget } from "./provisioning/client.js";
import { route } from "./routes.js";
import type { State } from "./state.js";
import { type DevelopmentUser, SAMPLE_USERS } from "./users.js";

export interface DevelopmentIdpOptions {
  /** @defaultValue a free one */
  readonly port?: number;
  /** @defaultValue alice@example.com in the groups admins and staff, and bob@example.com in staff */
  readonly users?: readonly DevelopmentUser[];
  /** The app's metadata, on loopback. With it the IdP can start a login before the app has sent it one. */
  readonly appMetadataUrl?: string | undefined;
  /** What `directory.createToken()` returned, on loopback. Without it, the provisioning page asks for both. */
  readonly scim?: { readonly url: string; readonly token: string } | undefined;
}

/** An IdP that `startDevelopmentIdp` has started. */
export interface DevelopmentIdp {
  readonly url: string;
  readonly entityId: string;
  readonly metadataUrl: string;
  /** Signs with a new key from now on, and publishes only that. */
  rotateKey(): Promise<void>;
  close(): Promise<void>;
}

/** Another site than localhost, so that cookies behave as they do with a real IdP. */
const HOST = "127.0.0.1";

/** Tells one browser's sessions from another's. It signs no one in. */
const BROWSER_COOKIE = "development_idp_browser";

async function newKey(): Promise<State["key"]> {
  const pem = generateCredential({ commonName: "next-saml2 development IdP" });
  return { pem, parsed: await readCredential(pem, "credential") };
}

/**
 * Starts an IdP on 127.0.0.1 that signs in anyone as anyone, with real signatures and a key made for this run.
 *
 * @throws If NODE_ENV is "production".
 */
export async function startDevelopmentIdp({
  port = 0,
  users = SAMPLE_USERS,
  appMetadataUrl,
  scim,
}: DevelopmentIdpOptions = {}): Promise<DevelopmentIdp> {
  if (process.env.NODE_ENV === "production")
    throw new Error("The development IdP signs in anyone, so it does not run when NODE_ENV is production.");
  const target = scim && readTarget(scim);
  const key = await newKey();
  const server = createServer().listen(port, HOST);
  await once(server, "listening");
  const url = `http://${HOST}:${(server.address() as AddressInfo).port}`;
  const state: State = {
    url,
    entityId: `${url}/metadata`,
    users,
    typedUsers: new Map(),
    appMetadataUrl,
    scim: target,
    key,
    apps: new Map(),
    sessions: new Map(),
    offers: new Map(),
  };

  server.on("request", async (incoming, outgoing) => {
    const response = await answer(state, incoming).catch((error) =>
      messagePage("That did not work", messageOf(error), 400),
    );
    outgoing.writeHead(response.status, Object.fromEntries(response.headers)).end(await response.text());
  });
  return {
    url,
    entityId: state.entityId,
    metadataUrl: `${url}/metadata`,
    async rotateKey() {
      state.key = await newKey();
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

async function answer(state: State, incoming: IncomingMessage): Promise<Response> {
  // A page whose own host name resolves to loopback could otherwise read what the IdP signs.
  if (!/^(127\.0\.0\.1|localhost):\d+$/.test(incoming.headers.host ?? ""))
    return messagePage("Wrong address", `Open ${state.url} instead.`, 421);
  const { method = "GET" } = incoming;
  const url = new URL(incoming.url ?? "/", state.url);
  const { parameters } = await readParameters({ method, url: url.href, body: incoming, headers: new Headers() });
  const fromOurPage = incoming.headers.referer === `http://${incoming.headers.host}/`;
  const known = readCookies(new Headers({ cookie: incoming.headers.cookie ?? "" }))[BROWSER_COOKIE];
  const browser = known || randomUUID();
  const response = await route(state, { method, pathname: url.pathname, parameters, fromOurPage, browser });
  // Only our own form is sure to bring the cookie that a browser has. An app's POST comes without it.
  if (!known && url.pathname === "/respond")
    response.headers.set("set-cookie", `${BROWSER_COOKIE}=${browser}; Path=/; HttpOnly; SameSite=Lax`);
  return response;
}
