import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { test } from "@playwright/test";
import { startProxy } from "./http.js";
import { exclusively } from "./lock.js";
import { environment, nextBin, startNext } from "./server.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const EXAMPLE = { folder: path.join(ROOT, "example-app"), output: ".next", env: {} };
const SAAS = { folder: path.join(ROOT, "example-saas"), output: ".next", env: {} };
const PLAIN = { folder: path.join(ROOT, "e2e/fixture-app"), output: ".next", env: {} };
const MOVED = { ...PLAIN, output: ".next-moved", env: { FIXTURE_VARIANT: "moved" } };
const BUILD_TIMEOUT_MS = 600_000;

function filesIn(target) {
  if (!statSync(target).isDirectory()) return [target];
  const names = readdirSync(target).filter((name) => !/^\.next|^next-env|\.tsbuildinfo$/.test(name));
  return names.flatMap((name) => filesIn(path.join(target, name)));
}

/** Builds an app, with no secrets, unless its last build was of the same files. */
async function build(app) {
  const inputs = [app.folder, ...["dist", "next.config.mjs", "package-lock.json"].map((name) => path.join(ROOT, name))];
  const hash = createHash("sha256");
  for (const file of inputs.flatMap(filesIn)) hash.update(file).update(readFileSync(file));
  const digest = hash.digest("hex");
  const stamp = path.join(app.folder, app.output, "e2e-inputs");
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== digest) {
    const options = { cwd: ROOT, env: environment(app.env) };
    await promisify(execFile)(process.execPath, [nextBin(ROOT), "build", app.folder], options);
    writeFileSync(stamp, digest);
  }
}

const built = new Set();

export async function startApp(app, env, port) {
  if (!built.has(app)) {
    test.setTimeout(BUILD_TIMEOUT_MS);
    // Next.js refuses a second build in a folder while the first runs.
    await exclusively(app.folder, () => build(app));
    built.add(app);
  }
  return startNext(app.folder, { env: { ...app.env, ...env }, port });
}

/** The example app, with `idp` as its registration "idp". */
export function startExample(idp, { credential = undefined, env = {}, port = undefined } = {}) {
  const keys = credential && { SAML2_PRIVATE_KEY: credential.privateKey, SAML2_CERTIFICATE: credential.certificate };
  return startApp(EXAMPLE, { SAML2_IDP_METADATA_URL: idp.metadataUrl, ...keys, ...env }, port);
}

export const startSaasExample = (env) => startApp(SAAS, env, undefined);

/** A registration that follows an IdP's metadata. A credential both signs and decrypts. */
export function registrationFor(idp, { credential = undefined, ...options } = {}) {
  const keys = credential && { signingCredentials: [credential], decryptionCredentials: [credential] };
  return { assertingParty: { metadataUrl: idp.metadataUrl }, ...keys, ...options };
}

/** The fixture app. `moved` picks the build with a basePath, trailing slashes and another ACS. */
export function startFixture(registrations, { moved = false, env = {}, port = undefined } = {}) {
  return startApp(moved ? MOVED : PLAIN, { FIXTURE_REGISTRATIONS: JSON.stringify(registrations), ...env }, port);
}

/** The fixture app behind a proxy that ends TLS, with a certificate made for the run. `port` is the app's own. */
export async function startFixtureOverHttps(registrations) {
  const proxy = await startProxy({ tls: true });
  const app = await startFixture(registrations, { env: { SAML2_BASE_URL: proxy.url } });
  proxy.target = app;
  const { url, cookieSizes } = proxy;
  return { ...app, url, cookieSizes, close: () => Promise.all([proxy.close(), app.close()]) };
}

/** What an IdP must know of a registration in an app with the default paths. */
export function endpointsOf(baseUrl, id = "idp") {
  return {
    entityId: `${baseUrl}/saml2/service-provider-metadata/${id}`,
    acsUrl: `${baseUrl}/login/saml2/sso/${id}`,
    sloUrl: `${baseUrl}/logout/saml2/slo/${id}`,
  };
}
