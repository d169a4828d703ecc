// Production builds of the apps that the guides print, each with what its guide leaves to the app.
import { readFileSync } from "node:fs";
import path from "node:path";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { codeBlocks, ROOT } from "../../test-support/docs.js";
import { freePort } from "../../test-support/system.js";
import { writeFiles } from "../install/scratch.js";
import { startApp } from "../support/apps.js";
import { newSecret } from "../support/server.js";

export const PASSWORD = "a sample password";

const read = (file) => readFileSync(path.join(ROOT, file), "utf8");

const nextConfig = (more) => `import { withSaml2 } from "next-saml2/plugin";
export default withSaml2(${JSON.stringify({
  agentRules: false,
  experimental: { agentUpgrade: false },
  // The guides' code is type-checked with the rest of the manual.
  typescript: { ignoreBuildErrors: true },
  ...more,
})});`;

const SAML_ROUTE = "app/api/saml2/sso/[registrationId]/route.ts";
const DIRECTORY_FILES = ["directory.js", "app/api/saml2/scim/[...path]/route.js", "app/open/directory/route.js"];

const COMMON = {
  ...Object.fromEntries(DIRECTORY_FILES.map((file) => [file, read(`e2e/fixture-app/${file}`)])),
  "next.config.mjs": nextConfig(),
  "tsconfig.json": { compilerOptions: { paths: { "@/*": ["./*"] } } },
  "saml2.ts": read("test/docs-app/saml2.ts"),
  "app/layout.tsx": 'export default ({ children }) => <html lang="en"><body>{children}</body></html>;',
  "app/dashboard/page.tsx": "export default () => <h1>Dashboard</h1>;",
  "app/revoke/route.ts": `import { saml2 } from "@/saml2";
export async function POST(request) {
  await saml2.revokeSessions(await request.json());
  return new Response();
}`,
};

const AUTH_JS = {
  "adapter.mjs": read("test-support/auth-js-adapter.mjs"),
  "auth.config.ts": `import { createAdapter, sessionRowsForPasswords } from "@/adapter.mjs";

const carol = { id: "carol", email: "carol@elsewhere.example" };
// The gate, the pages and the routes each have a copy of this module.
globalThis.tables ??= { users: [carol], accounts: [], sessions: [] };
const adapter = createAdapter(globalThis.tables);
const password = {
  id: "credentials",
  name: "Password",
  type: "credentials",
  credentials: { email: { label: "Email" }, password: { label: "Password", type: "password" } },
  authorize: ({ email, password }) => (email === carol.email && password === "${PASSWORD}" ? carol : null),
};

export const config = {
  providers: [password],
  ...(process.env.SESSIONS === "database" && { adapter, jwt: sessionRowsForPasswords(adapter) }),
};`,
};

function layOut(name, page, heading, files) {
  const printed = codeBlocks(page).filter((block) => block.heading === heading);
  const folder = path.join(ROOT, ".scratch/hand-over", name);
  const all = { ...COMMON, ...files, ...Object.fromEntries(printed.map(({ title, code }) => [title, code])) };
  const route = all[SAML_ROUTE].replace("  handOver:", "  directory: directoryForLogins,\n$&");
  writeFiles(folder, { ...all, [SAML_ROUTE]: `import { directoryForLogins } from "@/directory";\n${route}` });
  return { folder, output: ".next", env: {} };
}

export const betterAuthApp = () =>
  layOut("better-auth", "docs/better-auth.md", "Set it up", {
    "lib/db.ts": read("test/docs-app/lib/db.ts"),
    "app/api/auth/[...all]/route.ts": `import { toNextJsHandler } from "better-auth/next-js";
import { auth } from "@/auth";
export const { GET, POST } = toNextJsHandler(auth);`,
  });

export const authJs5App = () =>
  layOut("auth-js-5", "docs/auth-js.md", "Set up Auth.js 5", {
    ...AUTH_JS,
    "app/api/auth/[...nextauth]/route.ts": 'import { handlers } from "@/auth"; export const { GET, POST } = handlers;',
    "app/edge/route.ts": `import { auth } from "@/auth";
export const runtime = "edge";
export const GET = async () => Response.json(await auth());`,
  });

export function nextAuth4App() {
  // It is installed under another name. The alias holds for our own imports too.
  const entries = ["", "/jwt", "/middleware"].map((entry) => [`next-auth${entry}`, `next-auth-4${entry}`]);
  return layOut("next-auth-4", "docs/auth-js.md", "Set up next-auth 4", {
    ...AUTH_JS,
    "next.config.mjs": nextConfig({ turbopack: { resolveAlias: Object.fromEntries(entries) } }),
    "app/api/auth/[...nextauth]/route.ts": 'export { handler as GET, handler as POST } from "@/auth";',
  });
}

/** Starts an app with a development IdP of its own. */
export async function startWithIdp(keep, layout, env) {
  const port = await freePort();
  const url = `http://localhost:${port}`;
  const idp = await keep(startDevelopmentIdp({ appMetadataUrl: `${url}/saml2/metadata` }));
  const { privateKey, certificate } = generateCredential();
  const settings = {
    SAML2_IDP_METADATA_URL: idp.metadataUrl,
    SAML2_PRIVATE_KEY: privateKey,
    SAML2_CERTIFICATE: certificate,
    BETTER_AUTH_URL: url,
    BETTER_AUTH_SECRET: newSecret(),
    NEXTAUTH_URL: url,
    NEXTAUTH_SECRET: newSecret(),
    AUTH_TRUST_HOST: "true",
    ...env,
  };
  return { idp, app: await keep(startApp(layout, settings, port)) };
}
