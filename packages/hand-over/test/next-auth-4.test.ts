import NextAuth from "next-auth";
import { handOverToAuthJs, withSaml2Provider } from "next-saml2/auth-js";
import { expect, test, vi } from "vitest";
import { startApp } from "./support/app.js";
import { baseConfig, IS_VERSION_5 } from "./support/auth-js.js";
import { behavesAsAuthJs } from "./support/auth-js-suite.js";

vi.mock("next-auth", async () => ({ ...(await import("next-auth-4")), customFetch: undefined }));
vi.mock("next-auth/jwt", () => import("next-auth-4/jwt"));

test("this is version 4", () => expect(IS_VERSION_5).toBe(false));

behavesAsAuthJs();

test("a version 5 that has no customFetch gets our message", async () => {
  const handlers = { GET: (_) => {}, POST: (_) => {} };
  const app = await startApp(() => ({ handOver: () => handOverToAuthJs(handlers) }));
  expect((await app.browser().go("/saml2/authenticate")).log).toContain("needs next-auth 5.0.0-beta.2");
});

test("its function is not taken for version 5's handlers", async () => {
  const app = await startApp((saml2) => {
    const handler = NextAuth(withSaml2Provider(saml2, baseConfig("none").config));
    return { handOver: () => handOverToAuthJs({ GET: handler, POST: handler }) };
  });
  expect((await app.browser().go("/saml2/authenticate")).log).toContain("the function that it returns on version 4");
});
