import * as v from "valibot";
import { Saml2ConfigurationError } from "../core/errors/configuration.js";
import { messageOf, quote } from "../core/errors/text.js";
import { isLoopback, toUrl } from "../core/http/urls.js";
import { asText } from "../core/keys/encodings.js";
import { readSettings, settings, text } from "../core/settings.js";
import { attributeSettings } from "../idp/attributes.js";
import { readTarget, type ScimTarget } from "../idp/server/provisioning/client.js";
import { startDevelopmentIdp } from "../idp/server/server.js";
import type { DevelopmentUser } from "../idp/server/users.js";
import { DEFAULT_PATHS } from "../web/settings/paths.js";
import { DEFAULT_IDP_PORT, firstBaseUrl, MAX_PORT, readEnvironment } from "./app/environment.js";
import { CommandError, defineCommand, JSON_OPTION, UsageError, wholeNumber } from "./command.js";
import { readArgumentFile } from "./files.js";
import { print, printJson, printTable, warn } from "./terminal.js";

const USERS_EXAMPLE = '[{ "nameId": "user@example.com", "attributes": { "groups": ["staff"] } }]';
const usersSchema = v.pipe(
  v.array(settings({ nameId: text, attributes: v.optional(attributeSettings, {}) }), "must be a list."),
  v.nonEmpty("must not be empty."),
);

async function readUsers(file: string): Promise<DevelopmentUser[]> {
  const json = asText(await readArgumentFile(file));
  try {
    return readSettings(usersSchema, JSON.parse(json), "users");
  } catch (error) {
    const problem =
      error instanceof Saml2ConfigurationError
        ? error.problems.map(({ setting, problem }) => `${setting} ${problem.replace(/ If it comes.*/, "")}`).join(" ")
        : `it is not JSON (${messageOf(error)}).`;
    throw new UsageError(`Cannot use ${quote(file)}: ${problem} Expected JSON such as ${USERS_EXAMPLE}.`);
  }
}

function isLocal(url: string | undefined): boolean {
  const parsed = toUrl(url);
  return parsed !== undefined && /^https?:$/.test(parsed.protocol) && isLoopback(parsed);
}

function readScim(url: string | undefined, token: string | undefined): ScimTarget | undefined {
  if (!url && !token) return undefined;
  if (!url || !token) throw new UsageError("Give --scim-url and --scim-token together.");
  try {
    return readTarget({ url, token });
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export const command = defineCommand({
  usage: "idp [options]",
  description: ["Runs an identity provider on 127.0.0.1 that signs in anyone as anyone, until Ctrl-C."],
  options: {
    port: { value: "N", short: "p", help: `The port, or 0 for a free one (default: ${DEFAULT_IDP_PORT})` },
    "app-metadata": {
      value: "URL",
      help: `The app's metadata, for logins that start at the IdP (default: SAML2_BASE_URL${DEFAULT_PATHS.metadataUrl})`,
    },
    users: { value: "FILE", help: `The users to offer, as JSON: ${USERS_EXAMPLE}` },
    "scim-url": { value: "URL", help: "The app's SCIM URL, for the provisioning page, which otherwise asks for it" },
    "scim-token": { value: "TOKEN", help: "The token for that URL" },
    json: JSON_OPTION,
  },
  async run(values) {
    const port = wholeNumber("port", values.port, 0, MAX_PORT) ?? DEFAULT_IDP_PORT;
    if (values["app-metadata"] && !isLocal(values["app-metadata"]))
      throw new UsageError(
        "--app-metadata must be a URL on this machine, such as http://localhost:3000/saml2/metadata.",
      );
    const scim = readScim(values["scim-url"], values["scim-token"]);
    const users = values.users ? await readUsers(values.users) : undefined;
    const { variables } = readEnvironment(process.cwd(), "development");
    const baseUrl = firstBaseUrl(variables);
    const appMetadataUrl =
      values["app-metadata"] ?? (isLocal(baseUrl) ? baseUrl + DEFAULT_PATHS.metadataUrl : undefined);

    const idp = await startDevelopmentIdp({ port, users, appMetadataUrl, scim }).catch((error) => {
      if (error.code !== "EADDRINUSE" && error.code !== "EACCES") throw error;
      throw new CommandError(
        `Port ${port} is ${error.code === "EACCES" ? "not open to this user" : "taken, perhaps by another `next-saml2 idp`"}. ` +
          "Choose another with --port, and put it in SAML2_IDP_METADATA_URL too.",
      );
    });
    const stopped = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));

    const { url, entityId, metadataUrl } = idp;
    if (values.json) {
      printJson({ url, entityId, metadataUrl, appMetadataUrl });
    } else {
      print("The development IdP is running. It signs in anyone as anyone; Ctrl-C stops it.", "");
      printTable([
        ["Metadata URL", metadataUrl],
        ["Home page", url],
        ["App metadata", appMetadataUrl ?? "none; an app appears once it has sent someone here"],
      ]);
    }
    const configured = variables.SAML2_IDP_METADATA_URL;
    if (configured && configured !== metadataUrl)
      warn("", `SAML2_IDP_METADATA_URL points elsewhere. To use this IdP, set it to ${metadataUrl}`);

    await stopped;
    await idp.close();
    return 0;
  },
});
