// A device gets its session in a request of its own, after a browser approved it in another. A note on the device's
// code says which session approved it. Each function runs before its endpoint, on that request's copy of the context.
import type { AuthContext } from "better-auth";
import { FROM_LOGIN, refuseEndedLogin } from "./lifetime.js";
import { endOf, idpSessionIn, type Row, samlKeysIn } from "./rows.js";

const NOT_SAML = "none";
/** Far longer than a device waits. A user of SAML whose note is gone is refused. */
const NOTE_MILLISECONDS = 86_400_000;

const noteFor = (deviceCodeId: unknown): string => `saml2-device:${deviceCodeId}`;

/** The note is written before the approval, so that a device that polls in between cannot miss it. */
export function noteApproval(context: AuthContext): void {
  const { adapter, internalAdapter } = context;
  context.adapter = {
    ...adapter,
    async update(change) {
      const own = context.session?.session;
      if (change.model === "deviceCode" && own) {
        await internalAdapter.createVerificationValue({
          identifier: noteFor(change.where.find(({ field }) => field === "id")?.value),
          value: endOf(own) ? `session:${own.id}` : NOT_SAML,
          expiresAt: new Date(Date.now() + NOTE_MILLISECONDS),
        });
      }
      return adapter.update(change);
    },
  };
}

export function followApproval(context: AuthContext): void {
  const { adapter, internalAdapter } = context;
  let claimed: unknown;
  context.adapter = {
    ...adapter,
    async consumeOne<Found>(query: Parameters<typeof adapter.consumeOne>[0]) {
      const found = await adapter.consumeOne<Found & { id: unknown }>(query);
      if (query.model === "deviceCode") claimed = found?.id;
      return found;
    },
  };
  context.internalAdapter = {
    ...internalAdapter,
    async createSession(userId, dontRememberMe, fields, ...rest) {
      const note = (await internalAdapter.findVerificationValue(noteFor(claimed)))?.value;
      if (note === undefined) {
        if (samlKeysIn(await internalAdapter.findAccounts(userId)).length > 0) refuseEndedLogin();
      } else if (note !== NOT_SAML) {
        const where = [{ field: "id", value: note.slice("session:".length) }];
        const row = await adapter.findOne<Row>({ model: "session", where });
        const isLive = row && +row.expiresAt > Date.now() && (await internalAdapter.findSession(row.token));
        fields = { ...fields, [FROM_LOGIN]: (isLive && idpSessionIn(row)) || refuseEndedLogin() };
      }
      return internalAdapter.createSession(userId, dontRememberMe, fields, ...rest);
    },
  };
}
