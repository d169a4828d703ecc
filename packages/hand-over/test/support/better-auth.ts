import { betterAuth } from "better-auth";
import { memoryAdapter } from "better-auth/adapters/memory";
import { handOverToBetterAuth, saml2Plugin } from "next-saml2/better-auth";
import { APP, SECRET } from "../../../web/test/support/app.js";
import { PASSWORD } from "./app.js";

export const postJson = (browser, path, body) =>
  browser.send(`/api/auth${path}`, {
    method: "POST",
    from: APP,
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });

export function baseConfig() {
  const tables = {
    user: [],
    account: [],
    session: [],
    verification: [],
    twoFactor: [],
    deviceCode: [],
    walletAddress: [],
  };
  const password = { hash: async (text) => text, verify: async ({ hash, password }) => hash === password };
  const config = {
    baseURL: APP,
    secret: SECRET,
    database: memoryAdapter(tables),
    emailAndPassword: { enabled: true, password },
    session: { cookieCache: { enabled: true } },
    logger: { disabled: true },
    telemetry: { enabled: false },
  };
  return { config, tables };
}

export function drive(auth, tables) {
  return {
    auth,
    tables,
    handle: auth.handler,
    sessionPath: "/api/auth/get-session",
    handOver: (options) => handOverToBetterAuth(auth, options),
    users: () => tables.user,
    accountKeys: () =>
      tables.account.map(({ providerId, accountId }) => `${providerId}:${accountId}`.replace("saml2:", "")),
    async addUser(email, verified) {
      const { internalAdapter } = await auth.$context;
      const { id } = await internalAdapter.createUser({ email, name: "Existing", emailVerified: verified });
      await internalAdapter.createAccount({ userId: id, providerId: "credential", accountId: id, password: PASSWORD });
      return id;
    },
    ownSignOut: (browser) => postJson(browser, "/sign-out", {}),
    usePassword: (browser, email) => postJson(browser, "/sign-in/email", { email, password: PASSWORD }),
  };
}

const library =
  (plugin) =>
  (saml2, { plugins = [], sso, ...changes } = {}) => {
    const { config, tables } = baseConfig();
    return drive(betterAuth({ ...config, ...changes, plugins: [plugin(saml2, sso), ...plugins] }), tables);
  };

export const bare = library((_, sso) => saml2Plugin(undefined, sso));
export const connected = library(saml2Plugin);
