// A record that ends sessions must outlast them, although another instance may give its sessions a longer life.
// Lifetimes are rounded up to a power of two, with a record for each, because the store cannot keep a maximum.
import type { Saml2Store } from "../../../core/store/store.js";
import { lifetimeKey } from "./keys.js";

/** About nine hours, which covers the default lifetime. Every instance assumes this much, so it needs no record. */
const USUAL_POWER = 15;
/** Covers the 400 days that a browser keeps a cookie. */
const HIGHEST_POWER = 26;
/** For an instance whose clock is behind. */
export const MARGIN_SECONDS = 300;

const powerFor = (seconds: number): number => Math.max(USUAL_POWER, Math.ceil(Math.log2(seconds)));

export async function announceLifetime(store: Saml2Store, seconds: number): Promise<void> {
  const power = powerFor(seconds);
  if (power > USUAL_POWER) await store.set(lifetimeKey(power), "1", 2 ** power + MARGIN_SECONDS);
}

/** How long a record must be kept to outlast every session that exists now, in seconds. */
export async function longestLifetime(store: Saml2Store, ownSeconds: number): Promise<number> {
  const own = powerFor(ownSeconds);
  const higher = Array.from({ length: HIGHEST_POWER - own }, (_, index) => own + 1 + index);
  const announced = await Promise.all(
    higher.map(async (power) => ((await store.get(lifetimeKey(power))) ? power : own)),
  );
  return 2 ** Math.max(own, ...announced) + MARGIN_SECONDS;
}
