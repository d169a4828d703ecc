// `npm start`: runs the example app and the development IdP, with keys and a secret that last for this run.
// `npm start -- saas` runs the example whose customers set up their own IdP.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { NEXT, prepareCheckout, step } from "./prepare-checkout.mjs";

const LAST_PORT = 65_535;

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** A browser may take localhost to mean either address. */
async function isListening(port) {
  const answers = (host) =>
    new Promise((resolve) => {
      const socket = connect(port, host, () => resolve(Boolean(socket.destroy()))).on("error", () => resolve(false));
    });
  return (await answers("127.0.0.1")) || answers("::1");
}

const [choice, ...rest] = process.argv.slice(2);
if ((choice && choice !== "saas") || rest.length > 0) fail("Run `npm start` or `npm start -- saas`.");
const folder = choice ? "example-saas" : "example-app";

let port = Number(process.env.PORT || 3000);
if (!Number.isInteger(port) || port < 1 || port > LAST_PORT) fail(`PORT must be a number from 1 to ${LAST_PORT}.`);
if (process.env.NODE_ENV === "production") fail("Unset NODE_ENV: the development IdP does not run in production.");
if (!prepareCheckout() || !step("Building the example app", [NEXT, "build", folder])) process.exit(1);

while (await isListening(port)) {
  console.log(`Port ${port} is taken.`);
  if (++port > LAST_PORT) fail("Set PORT to a free one.");
}
const url = `http://localhost:${port}`;

const { generateCredential, startDevelopmentIdp } = await import("next-saml2/testing");
const idp = await startDevelopmentIdp(choice ? {} : { appMetadataUrl: `${url}/saml2/metadata` });

function settings() {
  // A database that this shell names for another project must not get the demonstration's tables.
  if (choice) return { EXAMPLE_DEMO: "1", EXAMPLE_IDP_URL: idp.url, DATABASE_URL: "", DNS_SERVER: "" };
  const { privateKey, certificate } = generateCredential({ commonName: "next-saml2 example" });
  return { SAML2_IDP_METADATA_URL: idp.metadataUrl, SAML2_PRIVATE_KEY: privateKey, SAML2_CERTIFICATE: certificate };
}

const app = spawn(process.execPath, [NEXT, "start", folder, "--hostname", "localhost", "--port", String(port)], {
  stdio: "inherit",
  env: {
    ...process.env,
    SAML2_BASE_URL: url,
    SAML2_SESSION_SECRET: randomBytes(32).toString("hex"),
    ...settings(),
  },
});

// The IdP lives in this process, so both end when the app does.
let stopping = false;
app.on("exit", (code) => process.exit(stopping ? 0 : code || 1));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => {
    stopping = true;
    app.kill();
    // Next.js waits for open connections, which a browser may keep for minutes.
    setTimeout(() => app.kill("SIGKILL"), 2000);
  });
}

while (!(await isListening(port))) await sleep(100);
// Lets Next.js print its own lines first.
await fetch(url).catch(() => undefined);
console.log(`
  Open ${url}

  The development IdP is at ${idp.url}
  Ctrl-C stops both.
`);
