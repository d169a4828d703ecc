import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { generateCredential } from "../packages/idp/credential.js";
import { freePort, lacks, which } from "./system.js";

const HOME = "/usr/share/simplesamlphp";
const BINDINGS = {
  redirect: "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect",
  post: "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST",
  artifact: "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact",
};

/** The password of every user. The login form's fields are `#username` and `#password`. */
export const PASSWORD = "secret";

/** Each user's attributes, by user name. The NameID is `mail`. */
export const USERS = {
  alice: {
    uid: ["alice"],
    mail: ["alice@example.com"],
    givenName: ["Alice"],
    sn: ["Archer"],
    displayName: ["Alice Archer"],
    groups: ["admins", "staff"],
  },
  zoe: {
    uid: ["zoe"],
    mail: ["zoe@example.com"],
    givenName: ["Zoë"],
    sn: ["Müller-山田"],
    displayName: ["Zoë Müller-山田"],
    groups: ["staff", "R&D <Zürich>"],
  },
};

export interface ServiceProvider {
  entityId: string;
  /** Registered for both POST and Artifact. The AuthnRequest's ProtocolBinding chooses; the default is POST. */
  acsUrl: string;
  sloUrl?: string;
  /** Default `"redirect"`. */
  sloBinding?: "redirect" | "post";
  /** PEM. Needed to encrypt and to validate. */
  certificate?: string;
  /** Default true. */
  signResponse?: boolean;
  /** Default true. */
  signAssertion?: boolean;
  encryptAssertion?: boolean;
  encryptNameId?: boolean;
  /** Refuse an AuthnRequest without a valid signature. */
  validateAuthnRequest?: boolean;
  /** Refuse a logout message without a valid signature. Default: whenever there is a certificate. */
  validateLogout?: boolean;
  /** Further `saml20-sp-remote.php` options, which win over the above. */
  settings?: Record<string, unknown>;
}

function remoteMetadata(provider: ServiceProvider) {
  return {
    AssertionConsumerService: [
      { index: 0, Binding: BINDINGS.post, Location: provider.acsUrl },
      { index: 1, Binding: BINDINGS.artifact, Location: provider.acsUrl },
    ],
    SingleLogoutService: provider.sloUrl && [
      { Binding: BINDINGS[provider.sloBinding ?? "redirect"], Location: provider.sloUrl },
    ],
    certData: provider.certificate?.replace(/-----[A-Z ]+-----|\s/g, ""),
    NameIDFormat: "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress",
    "simplesaml.nameidattribute": "mail",
    "saml20.sign.response": provider.signResponse ?? true,
    "saml20.sign.assertion": provider.signAssertion ?? true,
    "assertion.encryption": provider.encryptAssertion ?? false,
    "nameid.encryption": provider.encryptNameId ?? false,
    "validate.authnrequest": provider.validateAuthnRequest ?? false,
    "validate.logout": provider.validateLogout ?? provider.certificate !== undefined,
    "sign.logout": true,
    ...provider.settings,
  };
}

function configuration(url, folder) {
  return {
    baseurlpath: `${url}/`,
    certdir: folder,
    loggingdir: folder,
    datadir: folder,
    tempdir: folder,
    metadatadir: folder,
    attributenamemapdir: `${HOME}/config/attributemap`,
    "metadata.sources": [{ type: "flatfile" }],
    secretsalt: randomUUID(),
    "auth.adminpassword": randomUUID(),
    timezone: "UTC",
    "logging.handler": "file",
    "enable.saml20-idp": true,
    "module.enable": { core: true, saml: true, exampleauth: true },
    // Both would reach beyond this machine.
    "admin.checkforupdates": false,
    errorreporting: false,
    showerrors: true,
    "session.cookie.secure": false,
    "session.cookie.samesite": "Lax",
    "language.cookie.secure": false,
    "trusted.url.regex": true,
    "trusted.url.domains": [String.raw`(localhost|127\.0\.0\.1)(:\d+)?`],
    // Artifacts need a store.
    "store.type": "sql",
    "store.sql.dsn": `sqlite:${path.join(folder, "store.sqlite")}`,
  };
}

function installed() {
  if (!existsSync(HOME) || !which("php")) return false;
  const modules = execFileSync("php", ["-m"], { encoding: "utf8" }).split("\n");
  return ["dom", "mbstring", "pdo_sqlite", "curl"].every((name) => modules.includes(name));
}

/** Whether a suite that needs SimpleSAMLphp must be skipped. */
export const lacksSimpleSamlPhp = () =>
  lacks("simplesamlphp php-cli php-xml php-mbstring php-sqlite3 php-curl", installed());

/** Starts Debian's SimpleSAMLphp as an IdP on 127.0.0.1, which is another site than an app on localhost. */
export async function startSimpleSamlPhp({ users = USERS }: { users?: Record<string, Record<string, string[]>> } = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-simplesamlphp-"));
  const host = `127.0.0.1:${await freePort()}`;
  const url = `http://${host}`;
  const metadataUrl = `${url}/saml2/idp/metadata.php`;
  const providers = {};
  let certificate;

  // PHP caches compiled files, so what changes lives in JSON that each request reads. The rename makes it atomic.
  function write(name, variable, value) {
    const json = path.join(folder, `${name}.json`);
    writeFileSync(`${json}.new`, JSON.stringify(value));
    renameSync(`${json}.new`, json);
    const php = path.join(folder, `${name}.php`);
    const source = `<?php $${variable} = json_decode(file_get_contents(__DIR__ . '/${name}.json'), true);`;
    if (!existsSync(php)) writeFileSync(php, source);
  }

  /** Signs with a new key from now on, and lists only that key in the metadata. Returns its certificate. */
  function rotateSigningKey() {
    const credential = generateCredential({ commonName: "SimpleSAMLphp" });
    const name = randomUUID();
    writeFileSync(path.join(folder, `${name}.key`), credential.privateKey);
    writeFileSync(path.join(folder, `${name}.crt`), credential.certificate);
    write("saml20-idp-hosted", "metadata", {
      [metadataUrl]: {
        host: "__DEFAULT__",
        auth: "users",
        privatekey: `${name}.key`,
        certificate: `${name}.crt`,
        "saml20.sendartifact": true,
        SingleSignOnServiceBinding: [BINDINGS.redirect, BINDINGS.post],
        SingleLogoutServiceBinding: [BINDINGS.redirect, BINDINGS.post],
      },
    });
    certificate = credential.certificate;
    return certificate;
  }

  /** Adds a service provider, or replaces the one with that entity ID. It holds from the next request. */
  function register(provider: ServiceProvider) {
    providers[provider.entityId] = remoteMetadata(provider);
    write("saml20-sp-remote", "metadata", providers);
  }

  const logins = Object.entries(users).map(([name, attributes]) => [`${name}:${PASSWORD}`, attributes]);
  write("config", "config", configuration(url, folder));
  write("authsources", "config", { users: { 0: "exampleauth:UserPass", ...Object.fromEntries(logins) } });
  write("saml20-sp-remote", "metadata", providers);
  rotateSigningKey();

  const server = spawn("php", ["-d", "display_errors=0", "-d", "allow_url_fopen=0", "-S", host, "-t", `${HOME}/www`], {
    env: { ...process.env, SIMPLESAMLPHP_CONFIG_DIR: folder },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(server, "close");
  const abandon = () => server.kill("SIGKILL");
  process.on("exit", abandon);
  let log = "";
  await new Promise((resolve, reject) => {
    server.stderr.on("data", (text) => {
      log += text;
      if (log.includes(`(${url}) started`)) resolve(undefined);
    });
    closed.then(() => reject(new Error(`php ended:\n${log}`)), reject);
  });

  return {
    url,
    entityId: metadataUrl,
    metadataUrl,
    /** The certificate of the current signing key, as PEM. */
    get certificate() {
      return certificate;
    },
    /** Where the IdP's tile for a service provider leads: it sends an unsolicited response. */
    loginUrl: (entityId, relayState?) =>
      `${url}/saml2/idp/SSOService.php?${new URLSearchParams({ spentityid: entityId, ...(relayState && { RelayState: relayState }) })}`,
    /** Signs out of the IdP and of every service provider in its session, then goes to a loopback `returnTo`. */
    logoutUrl: (returnTo = `${url}/logout.php`) =>
      `${url}/saml2/idp/SingleLogoutService.php?${new URLSearchParams({ ReturnTo: returnTo })}`,
    register,
    rotateSigningKey,
    /** Holds every answer back until `action` is done. */
    async whilePaused(action) {
      server.kill("SIGSTOP");
      await action().finally(() => server.kill("SIGCONT"));
    },
    async close() {
      abandon();
      await closed;
      process.off("exit", abandon);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
