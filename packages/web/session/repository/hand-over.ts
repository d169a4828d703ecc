// Has the app's own library keep the session.
import { createPrincipal } from "../../../core/principal.js";
import type { Saml2Store } from "../../../core/store/store.js";
import { expireCookie, readCookies, setCookie } from "../../http/cookies.js";
import { seal, unseal } from "../../http/sealed.js";
import type { Site } from "../../settings/site.js";
import type { HandOverContext, Saml2HandOver } from "../hand-over.js";
import { isIdpSession, type Saml2IdpSession } from "../idp-session.js";
import { refuseEndedLogin } from "../records/admit.js";
import type { Sessions } from "../sessions.js";
import { endSessions, type RemovedSession, type SessionRepository } from "./repository.js";

export function createHandOverRepository(
  handOver: Saml2HandOver,
  sessions: Sessions,
  store: Saml2Store,
): SessionRepository {
  const repository: SessionRepository = {
    async load(site, request) {
      if (!handOver.current) {
        const idpSession = await readPreviousLogin(site, request);
        return idpSession && { idpSession };
      }
      const current = await handOver.current(contextOf(site, request));
      return current ? { idpSession: checked(current.idpSession) } : undefined;
    },
    prepare: async (site, session) => async () => {
      const { idpSession } = session;
      const created = await handOver.create({ ...session, origin: site.origin, request: session.request() });
      // A logout that came while the library was making its session found nothing to delete.
      if (!(await sessions.isLive(idpSession, false))) {
        // The reason is read first, since our own ending would look like a sign-out.
        await refuseEndedLogin(store, idpSession).finally(() =>
          endSessions(repository, sessions.end(idpSession), [idpSession.id]),
        );
      }
      const cookies = [...cookiesIn(created?.headers), await writePreviousLogin(site, idpSession)];
      return { cookies, cookieBytes: 0, location: created?.location };
    },
    async remove(site, request) {
      const own = readCookies(request.headers)[previousName(site)]
        ? [expireCookie(site, previousName(site), true)]
        : [];
      try {
        const { idpSession, headers } = (await handOver.signOut(contextOf(site, request))) ?? {};
        return removed(checked(idpSession), [...own, ...cookiesIn(headers)]);
      } catch (error) {
        return { ...removed(await readPreviousLogin(site, request), own), failure: { error } };
      }
    },
    delete: handOver.end && (async (id) => handOver.end?.({ id })),
  };
  return repository;
}

const checked = (record: unknown): Saml2IdpSession | undefined => (isIdpSession(record) ? record : undefined);
const cookiesIn = (headers: HeadersInit | undefined): string[] => new Headers(headers).getSetCookie();

function removed(idpSession: Saml2IdpSession | undefined, cookies: readonly string[]): RemovedSession {
  return { cookies, idpSession, principal: idpSession && createPrincipal(idpSession, idpSession.registrationId) };
}

/** We may have read the body already, or have yet to. */
function contextOf({ origin }: Site, { url, method, headers }: Request): HandOverContext {
  return { origin, request: new Request(url, { method, headers }) };
}

// A note of the browser's last SAML login, for when the library cannot tell us who is signed in. It signs no one in.
const previousName = ({ cookiePrefix }: Site): string => `${cookiePrefix}_previous`;

async function readPreviousLogin(site: Site, { headers }: Request): Promise<Saml2IdpSession | undefined> {
  const note = await unseal<{ session: unknown }>(site, "previous", readCookies(headers)[previousName(site)]);
  return checked(note?.session);
}

async function writePreviousLogin(site: Site, session: Saml2IdpSession): Promise<string> {
  const seconds = (session.expiresAt - Date.now()) / 1000;
  return setCookie(site, previousName(site), await seal(site, "previous", { session }, seconds), seconds, true);
}
