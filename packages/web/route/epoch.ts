import { refuse } from "../../core/errors/reasons.js";
import type { Exchange } from "./exchange.js";

// A shared store that restarts empty has forgotten which assertions were used. It has also lost this record of when
// its memory began, which is how a login from before then is recognised and refused.

const EPOCH_KEY = "v1:epoch";
const EPOCH_SECONDS = 100 * 365 * 86_400;

async function readEpoch({ store }: Exchange): Promise<number> {
  const known = await store.get(EPOCH_KEY);
  if (known !== null) return Number(known);
  const now = Date.now();
  return (await store.add(EPOCH_KEY, String(now), EPOCH_SECONDS)) ? now : Number((await store.get(EPOCH_KEY)) ?? now);
}

/** The time to record as a login's start. A store that is down may be back by the time the user is. */
export async function loginStartTime(exchange: Exchange): Promise<number> {
  const epoch = exchange.settings.store ? await readEpoch(exchange).catch(() => 0) : 0;
  return Math.max(Date.now(), epoch);
}

export async function requireUnbrokenStore(exchange: Exchange, startedAt: number): Promise<void> {
  if (exchange.settings.store && !(startedAt >= (await readEpoch(exchange)))) refuse("store_reset");
}
