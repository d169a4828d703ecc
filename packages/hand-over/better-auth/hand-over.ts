// The part that lives in our route, and calls Better Auth.

import type { AuthContext } from "better-auth";
import type { Saml2Authentication } from "../../core/authentication.js";
import { misconfigured } from "../../core/errors/configuration.js";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { IGNORES_STORE, ignoresStore } from "../../web/route/hand-over.js";
import type { Saml2HandOver } from "../../web/session/hand-over.js";
import { isMeantBy, type Saml2IdpSession } from "../../web/session/idp-session.js";
import { accountOf } from "../account.js";
import type { Saml2HandOverOptions } from "../match.js";
import { isAPIError, OLDEST_VERSION } from "./library.js";
import { noteLogout } from "./logouts.js";
import { requireJudgedReads } from "./reads.js";
import { addressKey, deleteRows, idpSessionIn, type Row, subjectKey } from "./rows.js";
import type { Login } from "./sign-in.js";

type UserFields = Record<string, unknown> | undefined;

export interface Saml2BetterAuthOptions<Details = unknown> extends Saml2HandOverOptions {
  /** Runs at every login. The fields that it returns, such as `role`, are saved on the user. Throwing refuses. */
  readonly mapUser?: (authentication: Saml2Authentication<Details>) => UserFields | Promise<UserFields>;
}

type Endpoint<Result> = (input: { headers: Headers; body?: Login }) => Promise<{ headers: Headers; response: Result }>;

interface Auth {
  readonly api: {
    saml2SignIn: Endpoint<void>;
    saml2FindRow: Endpoint<Row | null>;
    signOut: Endpoint<unknown>;
    getSession: Endpoint<unknown>;
  };
  readonly $context: Promise<AuthContext>;
  readonly options?: { readonly plugins?: readonly object[] };
}

/**
 * Our own response carries the cookies, as the router's would. Without the flag, `nextCookies()` also gives them to
 * Next.js, which sends them even with a refusal, and drops `Max-Age=0` from the others.
 */
const FOR_OUR_RESPONSE = { returnHeaders: true, _flag: "router" };

/**
 * Makes the route's `handOver`, which turns each SAML login into a Better Auth user and session.
 *
 * @param auth What `betterAuth()` returned. It needs a database and `saml2Plugin()`.
 *
 * @example
 * createSaml2RouteHandler(saml2, { registrations, handOver: handOverToBetterAuth(auth) });
 */
export function handOverToBetterAuth<Details = unknown>(
  auth: { readonly api: object; readonly $context: Promise<unknown> },
  { linkByEmail, moveUser, mapUser }: Saml2BetterAuthOptions<Details> = {},
): Saml2HandOver<Details> {
  const inside = auth as Auth;
  const hasNoStore = inside?.options?.plugins?.some(ignoresStore);

  async function current({ headers }: Request): Promise<{ idpSession: Saml2IdpSession | undefined } | null> {
    const { response: row } = await inside.api.saml2FindRow({ ...FOR_OUR_RESPONSE, headers });
    return row && +row.expiresAt > Date.now() ? { idpSession: idpSessionIn(row) } : null;
  }

  return {
    ...{ [IGNORES_STORE]: hasNoStore },
    needsAllowedDomains: true,
    check: ({ origin }) => checkSetUp(inside, origin),
    current: ({ request }) => current(request),
    async create({ authentication, registration, request, returnTo, idpSession }) {
      const { principal } = authentication;
      const account = await accountOf(principal, registration);
      const userFields = await mapUser?.(authentication);
      const body = {
        account,
        attributes: principal.attributes,
        idpSession,
        returnTo,
        linkByEmail,
        moveUser,
        userFields,
      };
      const { headers } = await inside.api
        .saml2SignIn({ ...FOR_OUR_RESPONSE, headers: request.headers, body })
        .catch(explainRefusal);
      return { headers };
    },
    async destroy({ registrationId, nameId, sessionIndexes }) {
      const isMeant = (row: Row) => isMeantBy(idpSessionIn(row)?.sessionIndexes ?? [], sessionIndexes);
      const context = await inside.$context;
      for (const keyOf of [subjectKey, addressKey]) {
        const subject = await keyOf(registrationId, nameId.value);
        if (hasNoStore) await noteLogout(context, subject, sessionIndexes);
        await deleteRows(context, "saml2Subject", subject, isMeant);
      }
    },
    async end({ id }) {
      const context = await inside.$context;
      if (hasNoStore) await noteLogout(context, id);
      await deleteRows(context, "saml2Id", id);
    },
    async signOut({ request }) {
      const session = await current(request);
      // This only logs a row that it could not delete. `end` comes next, and does report it.
      const { headers } = await inside.api.signOut({ ...FOR_OUR_RESPONSE, headers: request.headers });
      return { idpSession: session?.idpSession, headers };
    },
  };
}

async function checkSetUp(auth: Auth | undefined, origin: string): Promise<void> {
  if (!auth?.api?.saml2SignIn)
    misconfigured("handOver", "needs what betterAuth() returned, with saml2Plugin() among its `plugins`.");
  const context = await auth.$context;
  const { version = "", options } = context;
  // The peer range is wider, so that an app with an older version can still install this package for other uses.
  if (version.localeCompare(OLDEST_VERSION, "en", { numeric: true }) < 0)
    misconfigured("handOver", `needs Better Auth ${OLDEST_VERSION} or later.`);
  const { database, secondaryStorage, session } = options;
  const why = "The IdP's logout could otherwise find no session to end.";
  if (!database) misconfigured("handOver", `needs Better Auth to have a \`database\`. ${why}`);
  if (secondaryStorage && !session?.storeSessionInDatabase)
    misconfigured("handOver", `needs \`session.storeSessionInDatabase\` beside \`secondaryStorage\`. ${why}`);
  await requireJudgedReads(context, (input) => auth.api.getSession({ ...FOR_OUR_RESPONSE, ...input }), origin);
}

function explainRefusal(error: unknown): never {
  if (!isAPIError(error)) throw error;
  refuse("hand_over_refused", { received: quote(error.body?.code ?? (error.message || String(error.status))) }, error);
}
