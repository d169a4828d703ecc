// Step 3: the IdP's metadata, from a URL, a file or pasted text.
import { adviceFor } from "../../../core/errors/advice.js";
import { Saml2ConfigurationError } from "../../../core/errors/configuration.js";
import { Saml2AuthenticationError } from "../../../core/errors/error.js";
import { HttpStatusError } from "../../../core/http/fetch.js";
import { isEndpointUrl, toUrl } from "../../../core/http/urls.js";
import { readDerBlocks } from "../../../core/keys/encodings.js";
import { toTrustedKey } from "../../../core/keys/verification-key.js";
import { browserEndpoint } from "../../../core/metadata/asserting-party.js";
import { type Html, html } from "../../../web/pages/html.js";
import { type MetadataSource, readIdp } from "../../idp.js";
import { makeKey, needsKey, registrationOf } from "../../registration.js";
import type { IdpSettings } from "../../storage/connections.js";
import { guideFor, marked } from "../guides.js";
import { actions, badge, button, card, facts, field, form, input, linkButton, uploadForm } from "../parts.js";
import { type Done, object, type Section, saveDraft, settingsInHand, type Visitor } from "../section.js";

const ENTRA = /^https:\/\/sts\.windows\.net\//;
/** Entra's default name, the user principal name, changes when its owner is renamed. */
export const ENTRA_OBJECT_ID = "http://schemas.microsoft.com/identity/claims/objectidentifier";

export const metadata: Section = {
  path: "metadata",
  label: "Metadata",
  title: "Add your IdP's metadata",
  purpose: "sso",
  isDone: ({ connection }) => settingsInHand(connection) !== null,
  show({ connection, href }, given) {
    const settings = settingsInHand(connection);
    const guide = guideFor(connection.preferences.vendor);
    const byUrl = html`<p>This is the best way, since we then follow your IdP when it changes its key.</p>
${form("url", html`<div class="inline">${field("url", "Metadata URL", undefined, input(given.text("url") || (settings?.metadataUrl ?? ""), html`inputmode="url" placeholder="https://" required`))}${button("Fetch metadata")}</div>`)}`;
    const byText = uploadForm(
      "document",
      html`${field("file", "Metadata file", undefined, (attributes) => html`<input type="file" ${attributes}>`)}
${field("xml", "Or paste its text", undefined, (attributes) => html`<textarea ${attributes} rows="5" spellcheck="false">${given.text("xml")}</textarea>`)}
${actions(button("Save metadata", "plain"))}`,
    );
    const state = connection.draft ? badge("warn", "Draft") : badge("good", "Live");
    return html`<p>Metadata is an XML document with your IdP's address and signing certificate. It holds no secret. ${guide && marked(guide.metadata)}</p>
${settings && card("Saved metadata", html`${idpFacts(settings)}${connection.draft && actions(linkButton(href("test"), "Continue to the test"))}`, state)}
${card("From a URL", byUrl)}${card("From a file", byText)}`;
  },
  actions: {
    url: (visitor, given) => save(visitor, { metadataUrl: readUrl(visitor, given.line("url")) }),
    async document(visitor, given) {
      const file = await given.file("file");
      const text = given.text("xml");
      if (!file && /^https?:\/\/\S+$/i.test(text))
        return save(visitor, { metadataUrl: readUrl(visitor, given.line("xml")) });
      return save(visitor, {
        metadata: withoutWrapping(file ?? (text || object("Choose a file, or paste its text."))),
      });
    },
  },
  notices: {
    saved: "The metadata was read and saved. Nothing changes for your people until you test and activate it.",
  },
};

export function idpFacts({ party, metadataUrl, nameAttribute }: IdpSettings): Html {
  const count = party.verificationCertificates.length;
  return facts([
    ["Entity ID", html`<code>${party.entityId}</code>`],
    ["Sign-on URL", html`<code>${browserEndpoint(party.singleSignOnServices)?.location}</code>`],
    [
      "Signing keys",
      metadataUrl
        ? html`Kept up to date from <code>${metadataUrl}</code>`
        : `${count} saved ${count === 1 ? "certificate" : "certificates"}`,
    ],
    ["Users are known by", nameAttribute ? html`<code>${nameAttribute}</code>` : "Their Name ID"],
  ]);
}

function readUrl({ connection }: Visitor, typed: string): string {
  // Mail programs put brackets and quotes around a link, and an address bar hides its scheme.
  const bare = typed.replace(/^[<"']|[>"']$/g, "");
  const url = /^[a-z][\w+.-]*:(?!\d)/i.test(bare) ? bare : `https://${bare}`;
  if (!isEndpointUrl(url, connection.appOptions.allow?.insecureHttp))
    object("Enter a URL that starts with https://. If you have a file, upload it below.");
  if (toUrl(url)?.username || toUrl(url)?.password)
    object("Enter a URL that opens without a user name or password, or upload the file.");
  return url;
}

/** Takes off what copying adds: a browser's remark above the XML, its dashes for folding, and a chat's code fence. */
function withoutWrapping(given: string | Uint8Array): string | Uint8Array {
  const text = typeof given === "string" ? given : Buffer.from(given).toString();
  if (!/^\uFEFF?\s*(This XML file does not appear|```|[-−]\s*<)/.test(text)) return given;
  return text.slice(text.indexOf("<"), text.lastIndexOf(">") + 1).replace(/^[ \t]*[-−][ \t]*(?=<)/gm, "");
}

async function save(visitor: Visitor, source: MetadataSource): Promise<Done> {
  const { service, site, connection, app } = visitor;
  const read = await readIdp(
    site,
    registrationOf(connection, null),
    connection.appOptions.assertingParty,
    source,
  ).catch((error) => {
    if (!(error instanceof Saml2AuthenticationError || error instanceof Saml2ConfigurationError)) throw error;
    service.log.sparingly("set-up metadata", `The metadata that ${connection.id} gave was refused. ${error.message}`);
    return object(
      error instanceof Saml2AuthenticationError
        ? explain(error, source)
        : `The metadata does not meet the demands of ${app}. Its support can say why.`,
    );
  });
  const { entityId } = read.party;
  const earlier = [connection.draft, connection.live].find((settings) => settings?.party.entityId === entityId);
  const draft = { ...(earlier ?? (ENTRA.test(entityId) && { nameAttribute: ENTRA_OBJECT_ID })), ...read };
  if (needsKey(connection, draft)) await makeKey(service, connection);
  await saveDraft(visitor, draft, `The metadata of ${entityId} was saved.`);
  return { notice: "saved" };
}

/** A failed fetch says no more than its HTTP status, so that the form cannot be used to map the app's network. */
function explain({ errors: [fault], reason, cause }: Saml2AuthenticationError, source: MetadataSource): string {
  const isCertificate = "metadata" in source && readDerBlocks(source.metadata, 1).some(({ der }) => toTrustedKey(der));
  if (reason.startsWith("xml_") && isCertificate)
    return "That is a certificate. This step needs the metadata, an XML document that also holds your IdP's address.";
  if (reason.startsWith("xml_"))
    return "That is not a whole XML document. Download the metadata from your IdP again, and upload the file as it is, without opening or editing it.";
  const status = cause instanceof HttpStatusError ? ` The server answered with status ${cause.status}.` : "";
  const otherWay = reason === "metadata_unavailable" ? " You can also download the file and upload it below." : "";
  return `${adviceFor(fault ?? { reason }).admin}${status}${otherWay}`;
}
