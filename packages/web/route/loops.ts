import { createHash } from "node:crypto";
import { refuse } from "../../core/errors/reasons.js";
import { expireCookie, setCookie } from "../http/cookies.js";
import type { Exchange } from "./exchange.js";
import { dropPending, pendingHandles, readPending } from "./pending.js";

// An IdP that has a session answers without a prompt, so a fault on either side can bounce a browser for ever.

const REPEAT_WINDOW_SECONDS = 10;
const MAX_REPEATS = 3;
/** Someone whose session we can read may well be signing in again on purpose. */
const MAX_REPEATS_SIGNED_IN = 6;
const RESTART_WINDOW_MS = 30_000;

const counterName = ({ settings }: Exchange): string => `${settings.cookiePrefix}_repeats`;
const tag = (returnTo: string): string => createHash("sha256").update(returnTo).digest("hex").slice(0, 8);

export function countLogin(exchange: Exchange, returnTo: string, repeats: number): void {
  exchange.setCookies.push(
    setCookie(exchange.settings, counterName(exchange), `${repeats + 1}.${tag(returnTo)}`, REPEAT_WINDOW_SECONDS),
  );
}

export function resetLoginCount(exchange: Exchange): void {
  if (exchange.cookies[counterName(exchange)])
    exchange.setCookies.push(expireCookie(exchange.settings, counterName(exchange)));
}

/** How many logins to this page have just succeeded in a row. Too many is a loop, and is refused. */
export async function checkRepeats(exchange: Exchange, returnTo: string): Promise<number> {
  const [count, page] = exchange.cookies[counterName(exchange)]?.split(".") ?? [];
  const repeats = (page === tag(returnTo) && Number.parseInt(count ?? "", 10)) || 0;
  if (repeats < MAX_REPEATS) return repeats;
  if (repeats < MAX_REPEATS_SIGNED_IN && (await exchange.sessions.read(exchange.request.headers))) return repeats;
  resetLoginCount(exchange);
  refuse("login_loop", { received: `${repeats} logins in a row` });
}

/** An unsolicited response starts a normal login once. A second means that the IdP ignores our requests. */
export async function checkRestart(exchange: Exchange, registrationId: string): Promise<void> {
  const [newest] = pendingHandles(exchange, "login");
  const login = await readPending(exchange, "login", newest);
  if (
    newest &&
    login?.restarted &&
    login.registrationId === registrationId &&
    Date.now() - login.startedAt < RESTART_WINDOW_MS
  ) {
    dropPending(exchange, "login", newest);
    refuse("unsolicited_response", {
      received: "an unsolicited response again, after a login was started for the first",
    });
  }
}
