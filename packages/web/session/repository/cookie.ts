// Keeps the session in our own encrypted cookie.
import type { Saml2Store } from "../../../core/store/store.js";
import { readCookies } from "../../http/cookies.js";
import type { Site } from "../../settings/site.js";
import { openEnvelope } from "../cookie/envelope.js";
import { sealSession } from "../cookie/issue.js";
import { clearSeal, cookieBytes, readSeal, writeSeal } from "../cookie/parts.js";
import { clearScreenCookie, writeScreenCookie } from "../cookie/screen.js";
import type { SessionReference } from "../idp-session.js";
import type { Sessions } from "../sessions.js";
import type { SessionRepository } from "./repository.js";

export function createCookieRepository(sessions: Sessions, store: Saml2Store): SessionRepository {
  return {
    load: (_, { headers }) => sessions.open(headers),
    async prepare(site, { authentication, idpSession }) {
      const issue = { settings: site, origin: site.origin, store: site.store && store };
      const seal = await sealSession(authentication, idpSession, issue);
      const seconds = (idpSession.expiresAt - idpSession.issuedAt) / 1000;
      const cookies = [...writeSeal(site, seal, seconds), writeScreenCookie(site, idpSession)];
      return async () => ({ cookies, cookieBytes: cookieBytes(site, seal) });
    },
    async remove(site, { headers }) {
      const cookies = [...clearSeal(site), clearScreenCookie(site)];
      try {
        const session = await sessions.open(headers);
        // The app's audit log is told of the whole principal, if the store can supply it.
        const whole = session && (await sessions.openWhole(headers).catch(() => undefined));
        return { cookies, idpSession: session?.idpSession, principal: (whole ?? session)?.authentication.principal };
      } catch (error) {
        return { cookies, unread: await referenceIn(site, headers), failure: { error } };
      }
    },
  };
}

async function referenceIn(site: Site, headers: Headers): Promise<SessionReference | undefined> {
  const envelope = await openEnvelope(readSeal(site, readCookies(headers)) ?? "", site.secrets);
  return envelope && { id: envelope.id, expiresAt: envelope.exp, tracked: envelope.tracked };
}
