// One customer signs in with OpenID Connect through Better Auth, and another with SAML through us.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { genericOAuth } from "better-auth/plugins";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { ALICE, emailOf, logOut, signedIn, signOut, startApp } from "./support/app.js";
import { connected, postJson } from "./support/better-auth.js";

const CAROL = "carol@globex.example";

/** A provider whose authorization code is a query string that holds the ID token's own claims. */
async function startProvider() {
  const { privateKey, publicKey } = await generateKeyPair("ES256");
  const endpoints = {
    "/.well-known/openid-configuration": () => ({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/jwks`,
      id_token_signing_alg_values_supported: ["ES256"],
    }),
    "/jwks": async () => ({ keys: [await exportJWK(publicKey)] }),
    async "/token"(form) {
      const claims = Object.fromEntries(new URLSearchParams(form.get("code")));
      const token = new SignJWT({ ...claims, iss: issuer, aud: "app", sub: claims.email, email_verified: true });
      token.setProtectedHeader({ alg: "ES256" }).setIssuedAt().setExpirationTime("5m");
      return { access_token: "a", token_type: "Bearer", id_token: await token.sign(privateKey) };
    },
  };
  const server = createServer(async (request, response) => {
    const body = await endpoints[request.url](new URLSearchParams(await text(request)));
    response.setHeader("content-type", "application/json").end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const issuer = `http://127.0.0.1:${server.address().port}`;
  return `${issuer}/.well-known/openid-configuration`;
}

async function start() {
  const discoveryUrl = await startProvider();
  const scopes = ["openid", "email", "profile"];
  const globex = { providerId: "globex", discoveryUrl, clientId: "app", clientSecret: "secret", scopes };
  const sso = { requireSso: (domain) => domain === "acme.example" };
  return startApp(connected, { config: { plugins: [genericOAuth({ config: [globex] })], sso } });
}

async function signInWithOidc(browser, email) {
  const started = await postJson(browser, "/sign-in/social", { provider: "globex", callbackURL: "/" });
  const asked = new URL(JSON.parse(started.text).url).searchParams;
  const code = new URLSearchParams({ email, name: "Sample User", nonce: asked.get("nonce") }).toString();
  return browser.send(`/api/auth/callback/globex?${new URLSearchParams({ code, state: asked.get("state") })}`);
}

test("OIDC and SAML each give a Better Auth session, and our sign-out ends either", async () => {
  const app = await start();
  const browsers = [await signedIn(app), app.browser()];
  await signInWithOidc(browsers[1], CAROL);
  expect(await Promise.all(browsers.map(emailOf))).toEqual([ALICE, CAROL]);

  await Promise.all(browsers.map(signOut));
  expect(await Promise.all(browsers.map(emailOf))).toEqual([undefined, undefined]);
});

test("a SAML logout for the same name leaves an OIDC session alone", async () => {
  const app = await start();
  const browser = app.browser();
  await signInWithOidc(browser, CAROL);
  expect((await logOut(app, { nameId: CAROL })).status).toBe(200);
  expect(await emailOf(browser)).toBe(CAROL);
});

test("the OIDC provider cannot sign in a user who must use SAML", async () => {
  const app = await start();
  await signedIn(app);
  const browser = app.browser();
  expect((await signInWithOidc(browser, ALICE)).location).toContain("error=SSO_REQUIRED");
  expect(await emailOf(browser)).toBeUndefined();
  expect(app.accountKeys()).toEqual([`acme:${ALICE}`]);
});
