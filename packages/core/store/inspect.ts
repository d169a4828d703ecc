// What a store may offer to `next-saml2 doctor`. It is not part of the public `Saml2Store`.
import type { Saml2Store } from "./store.js";

export interface StoreWarning {
  readonly note: string;
  readonly fix: string;
}

export const INSPECT: unique symbol = Symbol.for("next-saml2.inspect");

export interface InspectableStore extends Saml2Store {
  /** Looks for an unsafe set-up of the server, and changes nothing. */
  [INSPECT]?(): Promise<StoreWarning[]>;
}
