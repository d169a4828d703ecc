// The IdP's signing certificates, and room for the next one.
import { summarizeKey } from "../../../core/diagnosis/certificates.js";
import { WARNING_DAYS } from "../../../core/diagnosis/registration.js";
import { Saml2ConfigurationError } from "../../../core/errors/configuration.js";
import { Saml2AuthenticationError } from "../../../core/errors/error.js";
import { readTrustedKeys } from "../../../core/keys/trusted-keys.js";
import { fromPem, toPem } from "../../../core/keys/verification-key.js";
import { LIMITS } from "../../../core/limits.js";
import { withoutIssuers } from "../../../core/metadata/signing-keys.js";
import { type Html, html } from "../../../web/pages/html.js";
import { readIdp } from "../../idp.js";
import { registrationOf } from "../../registration.js";
import type { IdpSettings } from "../../storage/connections.js";
import { actions, badge, button, card, day, facts, field, form, linkButton, note, uploadForm } from "../parts.js";
import { object, type Section, saveDraft, settingsInHand, type Visitor } from "../section.js";
import { needsMetadata } from "./test.js";

const MAX_CERTIFICATES = LIMITS.partsPerAssertingParty;
const DAY_MS = 86_400_000;

const fingerprintOf = (pem: string): string => summarizeKey(fromPem(pem)).fingerprint;

export const certificates: Section = {
  path: "certificates",
  label: "Certificates",
  title: "Certificates",
  purpose: "sso",
  async show(visitor, given) {
    const { connection, href } = visitor;
    const settings = settingsInHand(connection);
    const intro = html`<p>Your IdP signs each sign-in with a key, and its certificate tells us which. An expired certificate still works here. Sign-ins stop only if your IdP changes to a key that we do not have.</p>`;
    if (!settings) return html`${intro}${needsMetadata(visitor)}`;
    if (settings.metadataUrl) return html`${intro}${await followed(visitor, settings, settings.metadataUrl)}`;

    const list = settings.party.verificationCertificates;
    const cards = list.map((pem) => {
      const fingerprint = fingerprintOf(pem);
      const isNew = connection.live && !connection.live.party.verificationCertificates.includes(pem);
      const remove =
        list.length > 1 && actions(form("remove", button("Remove", "plain danger", fingerprint), { fingerprint }));
      return certificateCard(pem, html`${isNew && note("warn", "This one is only in the draft.")}${remove}`);
    });
    const add = uploadForm(
      "add",
      html`${field("file", "Certificate file", undefined, (attributes) => html`<input type="file" ${attributes}>`)}
${field("pem", "Or paste its text", undefined, (attributes) => html`<textarea ${attributes} rows="4" spellcheck="false">${given.text("pem").includes("PRIVATE") ? "" : given.text("pem")}</textarea>`)}
${actions(button("Add to the draft"))}`,
    );
    const next =
      connection.draft &&
      note(
        "warn",
        html`<p>These are part of a draft, which is not live.</p>${actions(linkButton(href("test"), "Test the draft", "plain"))}`,
      );
    return html`${intro}${next}${cards}${card("Add the next certificate", html`<p>Add it before your IdP starts to use it, then test and activate. Both work until you remove the old one.</p>${add}`)}`;
  },
  actions: {
    async add(visitor, given) {
      const settings = savedSettings(visitor);
      if (visitor.connection.appOptions.assertingParty?.metadataSigningCertificates)
        object("The app takes certificates only from signed metadata. Give it your IdP's new metadata.");
      const input = (await given.file("file")) ?? (given.text("pem") || object("Choose a file, or paste its text."));
      const added = await signersIn(input).catch((error) => {
        if (!(error instanceof Saml2ConfigurationError || error instanceof Saml2AuthenticationError)) throw error;
        return object(
          error.message.includes("private key")
            ? "That is a private key, which must stay at your IdP. It was not saved. Give the certificate instead."
            : "That is not a certificate that we can use. Download it from your IdP again, as a .cer, .crt or .pem file. Metadata belongs on the page Metadata.",
        );
      });
      const all = [...new Set([...settings.party.verificationCertificates, ...added])];
      if (all.length === settings.party.verificationCertificates.length)
        object("That certificate is on the list already.");
      if (all.length > MAX_CERTIFICATES) object(`You can have ${MAX_CERTIFICATES} certificates. Remove one first.`);
      await saveDraft(
        visitor,
        withCertificates(settings, all),
        `The certificate ${added.map(fingerprintOf).join(", ")} was added to the draft.`,
      );
      return { notice: "added" };
    },
    async remove(visitor, given) {
      const settings = savedSettings(visitor);
      const all = settings.party.verificationCertificates;
      const removed =
        all.find((pem) => fingerprintOf(pem) === given.text("fingerprint")) ??
        object("That certificate is no longer on the list.");
      if (all.length === 1) object("That is the only certificate. Add the next one first.");
      await saveDraft(
        visitor,
        withCertificates(
          settings,
          all.filter((pem) => pem !== removed),
        ),
        `The certificate ${fingerprintOf(removed)} was removed from the draft.`,
      );
      return { notice: "removed" };
    },
  },
  notices: { added: "The certificate was added.", removed: "The certificate was removed." },
};

/** A file may hold a chain, whose authorities must not be able to sign anyone in. */
async function signersIn(input: string | Uint8Array): Promise<string[]> {
  return withoutIssuers((await readTrustedKeys([input], "certificate")).map(fromPem)).map(toPem);
}

function savedSettings({ connection }: Visitor): IdpSettings {
  const settings = settingsInHand(connection) ?? object("First add your IdP's metadata.");
  return settings.metadataUrl
    ? object("Your certificates come from your metadata URL. Change them at your IdP.")
    : settings;
}

function withCertificates(settings: IdpSettings, verificationCertificates: readonly string[]): IdpSettings {
  return { ...settings, party: { ...settings.party, verificationCertificates } };
}

async function followed(
  { site, connection, href }: Visitor,
  { party }: IdpSettings,
  metadataUrl: string,
): Promise<Html> {
  const demands = { ...connection.appOptions.assertingParty, entityId: party.entityId };
  const now = await readIdp(site, registrationOf(connection, null), demands, { metadataUrl }).catch(() => undefined);
  if (!now)
    return note(
      "bad",
      html`Your metadata URL does not give your IdP's metadata just now, so sign-ins may soon fail. Check it under <a href="${href("metadata")}">Metadata</a>.`,
    );
  return html`${note("good", "We follow your metadata URL, so a new certificate at your IdP needs nothing from you.")}
${now.party.verificationCertificates.map((pem) => certificateCard(pem))}`;
}

function certificateCard(pem: string, more?: Html): Html {
  const { subject, key, notAfter, fingerprint } = summarizeKey(fromPem(pem));
  const details = facts([
    ["Expires", notAfter ? day(notAfter) : "Never"],
    ["Key", key],
    ["Fingerprint", html`<code>${fingerprint}</code>`],
  ]);
  const days = Math.ceil(((notAfter?.getTime() ?? Number.POSITIVE_INFINITY) - Date.now()) / DAY_MS);
  const state =
    days > WARNING_DAYS
      ? badge("good", "Valid")
      : badge("warn", days > 0 ? `Expires in ${days} ${days === 1 ? "day" : "days"}` : "Expired");
  return card(subject, html`${details}${more}`, state);
}
