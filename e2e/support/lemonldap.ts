// Debian's LemonLDAP::NG as an IdP, with its configuration and sessions in a folder of its own.
import { spawnSync } from "node:child_process";
import { createPublicKey, randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { generateCredential } from "next-saml2/testing";
import { freePort, lacks, which } from "../../test-support/system.js";
import { startProxy } from "./http.js";
import { startServer } from "./server.js";

const PACKAGES =
  "liblemonldap-ng-portal-perl liblasso-perl libplack-perl libxml-simple-perl libxml-libxml-perl " +
  "libgd-securityimage-perl libimage-magick-perl libio-string-perl libglib-perl libsoap-lite-perl " +
  "libunicode-string-perl libstring-random-perl";
const MODULES = [
  "Lemonldap::NG::Portal",
  "Lasso",
  "XML::Simple",
  "XML::LibXML",
  "GD::SecurityImage",
  "Image::Magick",
  "IO::String",
  "SOAP::Lite",
];
const HOME = "/usr/share/lemonldap-ng/portal";
const BINDINGS = { redirect: "HTTP-Redirect", post: "HTTP-POST", soap: "SOAP" };

/** A user of its demonstration back end. The NameID is `mail`. */
export const USER = { mail: "dwho@badwolf.org", cn: "Doctor Who" };
/** What signs that user in, by selector. */
export const LOGIN_FORM = {
  button: "#lform button[type=submit]",
  fields: { "#userfield": "dwho", "#passwordfield": "dwho" },
};

// By itself it looks for a new configuration once a second at most, which a test would have to wait for.
const APPLICATION = `use Plack::Builder;
use Lemonldap::NG::Portal::Main;
my $portal = Lemonldap::NG::Portal::Main->run({});
builder {
  enable "Static", path => qr{^/static/}, root => "${HOME}/htdocs";
  enable "Static", path => qr{^/javascript/}, root => "/usr/share";
  sub { Lemonldap::NG::Handler::PSGI::Main->checkConf; $portal->(@_) };
};`;

const iniFile = (folder) => `[all]
logLevel = warn
logger = Lemonldap::NG::Common::Logger::Std
[configuration]
type = File
dirName = ${folder}
[portal]
staticPrefix = /static
templateDir = ${HOME}/templates
languages = en
`;

function configuration({ url, folder, bareKey }) {
  const { hostname, protocol } = new URL(url);
  const { privateKey, certificate } = generateCredential({ commonName: "LemonLDAP" });
  const sessions = path.join(folder, "sessions");
  mkdirSync(sessions);
  return {
    cfgVersion: "2.16.1",
    portal: `${url}/`,
    domain: hostname,
    key: randomUUID(),
    securedCookie: protocol === "https:" ? 1 : 0,
    sameSite: protocol === "https:" ? "None" : "Lax",
    authentication: "Demo",
    userDB: "Same",
    passwordDB: "Null",
    registerDB: "Null",
    whatToTrace: "uid",
    demoExportedVars: { cn: "cn", mail: "mail", uid: "uid" },
    locationRules: { [hostname]: { default: "accept" } },
    globalStorage: "Apache::Session::File",
    globalStorageOptions: { Directory: sessions, LockDirectory: sessions },
    disablePersistentStorage: 1,
    localSessionStorage: "",
    issuerDBSAMLActivation: 1,
    samlServicePrivateKeySig: privateKey,
    samlServicePublicKeySig: bareKey
      ? createPublicKey(privateKey).export({ type: "spki", format: "pem" })
      : certificate,
  };
}

/** Its logout uses the first binding that the app's metadata lists, so this leaves only the one that is wanted. */
const withLogoutBinding = (metadata, binding) =>
  metadata.replace(/<(\w+:)?SingleLogoutService [^>]*\/>/g, (service) =>
    service.includes(`bindings:${BINDINGS[binding]}"`) ? service : "",
  );

/** Whether a suite that needs LemonLDAP::NG must be skipped. */
export function lacksLemonLdap() {
  const loads = () => spawnSync("perl", [...MODULES.map((name) => `-m${name}`), "-e1"]).status === 0;
  return lacks(PACKAGES, which("plackup") && loads());
}

/**
 * Starts it on 127.0.0.1, which is another site than an app on localhost, unless `hostname` is "localhost" too.
 * With `bareKey` its metadata has a `ds:KeyValue` and no certificate.
 */
export async function startLemonLdap({ tls = false, hostname = "127.0.0.1", bareKey = false } = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), "next-saml2-lemonldap-"));
  // Also over http: plackup serves one connection at a time, and a browser opens some that it leaves idle.
  const proxy = await startProxy({ tls, hostname, keepHost: true });
  const { url } = proxy;
  const settings = configuration({ url, folder, bareKey });
  let version = 0;

  function save(providers) {
    const next = { ...settings, ...providers, cfgNum: ++version, cfgDate: version };
    writeFileSync(path.join(folder, `lmConf-${version}.json`), JSON.stringify(next));
  }

  /**
   * Makes the app with this metadata its only service provider. It refuses any message of ours that is not signed.
   * `encrypt` is "none", "assertion" or "nameid".
   */
  function register(metadata, { logoutBinding = "redirect", encrypt = "none" } = {}) {
    const options = {
      samlSPMetaDataOptionsNameIDFormat: "email",
      samlSPMetaDataOptionsEncryptionMode: encrypt,
      samlSPMetaDataOptionsSignSSOMessage: 1,
      samlSPMetaDataOptionsSignSLOMessage: 1,
      samlSPMetaDataOptionsCheckSSOMessageSignature: 1,
      samlSPMetaDataOptionsCheckSLOMessageSignature: 1,
      samlSPMetaDataOptionsEnableIDPInitiatedURL: 1,
    };
    save({
      samlSPMetaDataXML: { app: { samlSPMetaDataXML: withLogoutBinding(metadata, logoutBinding) } },
      samlSPMetaDataOptions: { app: options },
      samlSPMetaDataExportedAttributes: { app: { cn: "1;cn", mail: "1;mail" } },
    });
  }

  save({});
  writeFileSync(path.join(folder, "lemonldap-ng.ini"), iniFile(folder));
  writeFileSync(path.join(folder, "portal.psgi"), APPLICATION);
  const port = await freePort();
  const args = ["--env", "deployment", "--host", "127.0.0.1", "--port", String(port), "portal.psgi"];
  const env = { LLNG_DEFAULTCONFFILE: path.join(folder, "lemonldap-ng.ini") };
  const server = await startServer(args, { program: "plackup", port, cwd: folder, env });
  proxy.target = server;

  return {
    url,
    /** Past the proxy, whose certificate the app does not trust. The endpoints in it are the public ones. */
    metadataUrl: `http://127.0.0.1:${port}/saml/metadata`,
    /** Where its tile for the app leads: it sends an unsolicited response. */
    tileUrl: `${url}/saml/singleSignOn?IDPInitiated=1&spConfKey=app`,
    /** Signs out of the IdP, and of the app from a hidden frame. */
    logoutUrl: `${url}/?logout=1`,
    register,
    log: server.log,
    async close() {
      proxy.close();
      await server.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
