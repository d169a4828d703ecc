// Step 1: the customer claims its e-mail domains, and proves each with a DNS record.
import { quote } from "../../../core/errors/text.js";
import { type Html, html } from "../../../web/pages/html.js";
import {
  type Lookup,
  lookUpProof,
  newChallenge,
  RECORD_LABEL,
  type ResolveTxt,
  readDomain,
  recordName,
} from "../../domains.js";
import { type Domain, MAX_DOMAINS } from "../../storage/connections.js";
import { actions, badge, button, card, copyable, facts, field, form, input, linkButton } from "../parts.js";
import { type Form, object, type Section, type Visitor } from "../section.js";

const GONE = "That domain is no longer on the list.";
const NOT_PROVED: Record<Exclude<Lookup, "found">, string> = {
  missing:
    "There is no TXT record at {name} yet. A new record often shows within minutes, but can take 48 hours. You can go on with the other steps.",
  different:
    "There is a TXT record at {name}, but it has another value. Copy the value below exactly, without quotes or spaces.",
  failed: "The DNS servers did not answer for {name}. Try again in a moment.",
};

export const domains: Section = {
  path: "domains",
  label: "Domains",
  title: "Prove your domains",
  purpose: "domains",
  isDone: ({ connection }) => connection.domains.some(({ proved }) => proved),
  show({ connection, app, href, visit }, given) {
    const typed = given.text("do") === "add" ? given.text("domain") : "";
    const hasAny = connection.domains.length > 0;
    const add = html`<div class="inline">${field("domain", "Domain", undefined, input(typed, html`placeholder="example.com" required`))}${button("Add domain", hasAny ? "plain" : "primary")}</div>`;
    return html`<p>${app === "the app" ? "The app" : app} accepts an e-mail address from your IdP only if its domain is proved here, and sends people with such an address to your IdP. Add every domain that your people's addresses and user names end in. A subdomain counts as a domain of its own.</p>
${connection.domains.map(domainCard)}
${card(hasAny ? "Add another domain" : "Add a domain", form("add", add))}
${hasAny && visit.purposes.includes("sso") && !connection.live && actions(linkButton(href("provider"), "Continue"))}`;
  },
  actions: {
    async add({ service, connection, report }, given) {
      // People paste an address or a site's URL.
      const typed = given.line("domain").replace(/^https?:\/\/(www\.)?|^[^@]*@|\/$/gi, "");
      const read = readDomain(typed);
      if ("problem" in read) object(`${quote(typed)} ${read.problem}`);
      if (connection.domains.some(({ domain }) => domain === read.domain))
        object(`${read.domain} is on the list already.`);
      if (!(await service.connections.claimDomain(connection.id, read.domain, newChallenge())))
        object(`You can have ${MAX_DOMAINS} domains. Remove one first.`);
      await report("domain_claimed", `The domain ${read.domain} was claimed.`);
      return { notice: "added" };
    },
    async check(visitor, given) {
      const { service, connection, report, app } = visitor;
      const claim = claimIn(visitor, given);
      if (claim.proved) return { notice: "proved" };
      const lookup = await lookUpProof(service.options.resolveTxt, claim);
      if (lookup === "missing") await objectIfDoubled(service.options.resolveTxt, claim);
      if (lookup !== "found") object(NOT_PROVED[lookup].replace("{name}", recordName(claim.domain)), "warn");
      const result = await service.connections.proveDomain(connection.id, claim);
      if (result === "gone") object(GONE);
      if (result === "taken")
        object(
          `The record is right, but ${claim.domain} already belongs to another organisation here. Ask the support of ${app} to move it.`,
        );
      await report("domain_proved", `The domain ${claim.domain} was proved.`);
      return { notice: "proved" };
    },
    async remove(visitor, given) {
      const { service, connection, report } = visitor;
      const { domain, proved } = claimIn(visitor, given);
      await service.change(connection.id, proved, async () => {
        await service.connections.removeDomain(connection.id, domain);
        await report("domain_removed", `The domain ${domain} was removed.`);
      });
      return { notice: "removed" };
    },
  },
  notices: {
    added: "The domain was added. Now create its DNS record.",
    proved: "The domain is proved. Leave its DNS record in place.",
    removed: "The domain was removed.",
  },
};

/** Many DNS hosts add the domain to the name that is typed. The admin would then wait for a record that never shows. */
async function objectIfDoubled(resolveTxt: ResolveTxt, claim: Domain): Promise<void> {
  const domain = `${claim.domain}.${claim.domain}`;
  if ((await lookUpProof(resolveTxt, { ...claim, domain })) !== "found") return;
  object(
    `The record is at ${recordName(domain)}, because your DNS host added the domain by itself. Change its name to ${RECORD_LABEL} alone.`,
    "warn",
  );
}

function claimIn({ connection }: Visitor, given: Form): Domain {
  return connection.domains.find(({ domain }) => domain === given.text("domain")) ?? object(GONE);
}

function domainCard({ domain, challenge, proved }: Domain): Html {
  const remove = form("remove", button("Remove", "plain danger", domain), { domain });
  if (proved) {
    const details = html`<details><summary>Remove this domain<span class="unseen">, ${domain}</span></summary><p>People with an address at ${domain} can then no longer sign in through your IdP. Everyone is signed out, whatever their address.</p>${remove}</details>`;
    return card(domain, details, badge("good", "Proved"));
  }
  const record = facts([
    ["Type", "TXT"],
    [
      "Name",
      html`${copyable(recordName(domain), `the record's name for ${domain}`)}<small>If your DNS host adds the domain by itself, enter only ${RECORD_LABEL}.</small>`,
    ],
    ["Value", copyable(challenge ?? "", `the record's value for ${domain}`)],
  ]);
  const content = html`<p>Create this record where the domain's DNS is managed. You can go on with the next steps while you wait.</p>${record}
${actions(form("check", button("Check the record", "primary", `of ${domain}`), { domain }), remove)}`;
  return card(domain, content, badge("warn", "Waiting for DNS"));
}
