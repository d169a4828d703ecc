// The steps of a login in their order: parse, open, validate, use once, convert.

import * as v from "valibot";
import type { Saml2Authentication } from "../authentication.js";
import { refuse, refuseIfAny } from "../errors/reasons.js";
import { withCurrentKeys } from "../registration/registration.js";
import { callback, readSettings, settings, store } from "../settings.js";
import { VERIFIER } from "../signature/verify.js";
import { failClosed } from "../store/fail-closed.js";
import { createMemoryStore } from "../store/memory.js";
import type { Saml2Store } from "../store/store.js";
import type { Saml2ConversionToken } from "./converter.js";
import { parseResponse } from "./document.js";
import { withGroupsFromSource } from "./groups.js";
import { checkedAuthorities, checkedPrincipal } from "./hook-result.js";
import { hookSettings, type Saml2AuthenticationHooks } from "./hooks.js";
import { openResponse } from "./open.js";
import { sessionNotOnOrAfter } from "./policy.js";
import { judgedAssertions, selectAssertions } from "./selection.js";
import { readAuthn } from "./step-up.js";
import type { Saml2AuthenticationToken, Saml2ResponseToken } from "./tokens.js";
import { useOnce } from "./use-once.js";
import { validateResponse } from "./validate.js";
import { noteVouchedName } from "./vouched-name.js";

/** The options of `createAuthenticationProvider`. */
export interface AuthenticationProviderOptions<Details = unknown> extends Saml2AuthenticationHooks<Details> {
  readonly clock?: () => Date;
  /** Where used assertions are remembered. @defaultValue an in-memory store of this provider's own */
  readonly store?: Saml2Store;
}

/** An accepted response. */
export interface Saml2AuthenticationResult<Details = unknown> extends Saml2Authentication<Details> {
  /** When the IdP wants the session to end, if it says. */
  readonly sessionNotOnOrAfter: Date | null;
  /** The XML as it arrived. Parts of it may be unsigned, so read nothing from it. */
  readonly saml2Response: string;
}

/** Checks an IdP's response and says who signed in. It makes no session. */
export interface Saml2AuthenticationProvider<Details = unknown> {
  /** @throws {Saml2AuthenticationError} If the response is refused. An error that a hook throws passes through. */
  authenticate(token: Saml2AuthenticationToken): Promise<Saml2AuthenticationResult<Details>>;
}

const schema = settings({
  ...hookSettings,
  clock: v.optional(callback<() => Date>(), () => () => new Date()),
  store: v.optional(store, () => createMemoryStore()),
});

/**
 * Makes the thing that turns a SAML response into a principal, or refuses it.
 *
 * @example
 * const provider = createAuthenticationProvider();
 * const { principal } = await provider.authenticate({ registration, saml2Response, authenticationRequest: { id } });
 */
export function createAuthenticationProvider<Details = unknown>(
  options: AuthenticationProviderOptions<Details> = {},
): Saml2AuthenticationProvider<Details> {
  const steps = readSettings(schema, options);
  const replayStore = failClosed(steps.store);

  return {
    async authenticate(unchecked) {
      const { registration: given, saml2Response, authenticationRequest, binding } = unchecked;
      const now = new Date(steps.clock());
      // Every comparison with an invalid date is false, which would pass every time check.
      if (Number.isNaN(now.getTime())) refuse("hook_failed", { received: "an invalid date from `clock`" });
      if (!saml2Response || (typeof saml2Response !== "string" && !ArrayBuffer.isView(saml2Response))) {
        refuse("message_missing", { expected: "the XML, as text or bytes" });
      }
      const { xml, root } = parseResponse(saml2Response);

      const opened = await withCurrentKeys(given, now, async (registration): Promise<Saml2ResponseToken> => {
        const context = { registration, now, clockSkewSeconds: steps.clockSkewSeconds };
        const response = await openResponse(root, context, VERIFIER, steps);
        return { ...context, authenticationRequest, binding, response };
      });
      const { assertions, inResponseTo } = opened.response;
      const token = selectAssertions(opened);
      const name = noteVouchedName(unchecked, token);
      refuseIfAny(await validateResponse(token, steps, assertions), inResponseTo, name);
      // Before the converter, which may create users or grant things.
      refuseIfAny(await useOnce(judgedAssertions(assertions), token, replayStore), inResponseTo, name);

      const valid = await withGroupsFromSource(unchecked, token);
      const mapAuthorities: Saml2ConversionToken["mapAuthorities"] = async (principal) =>
        checkedAuthorities(await steps.authoritiesMapper(principal, valid));
      const converted = await steps.responseAuthenticationConverter({ ...valid, mapAuthorities });
      const principal = checkedPrincipal(converted?.principal, given.registrationId);
      return {
        principal,
        authorities: checkedAuthorities(converted.authorities ?? (await mapAuthorities(principal))),
        details: converted.details as Details,
        ...readAuthn(token),
        sessionNotOnOrAfter: sessionNotOnOrAfter(token),
        saml2Response: xml,
      };
    },
  };
}
