// What the app's methods, the set-up pages and the logins have in common: the tables, the secrets and the events.
import { messageOf } from "../core/errors/text.js";
import { quoteName } from "../stores/database.js";
import { openTables } from "../stores/migrations.js";
import type { Log } from "../web/log.js";
import { serviceProviderOf } from "../web/service-provider.js";
import { type Site, siteFor } from "../web/settings/site.js";
import type { ConnectionsSettings } from "./options.js";
import { type ConnectionTable, connectionTable } from "./storage/connections.js";
import { type HistoryTable, historyTable, storable } from "./storage/history.js";
import { type LinkTable, linkTable } from "./storage/links.js";
import { connectionTables } from "./storage/tables.js";
import type { Saml2ConnectionEvent } from "./types.js";

/** What `createSaml2` returned. */
export interface SessionOwner {
  revokeSessions(whose: { readonly relyingPartyRegistrationId: string; readonly everyone: true }): Promise<void>;
}

export interface Service {
  readonly options: ConnectionsSettings;
  readonly log: Log;
  readonly connections: ConnectionTable;
  readonly links: LinkTable;
  readonly history: HistoryTable;
  /** The app, as a request with these headers reaches it. */
  site(headers?: Headers): Site;
  /** The first encrypts. */
  secrets(): readonly [string, ...string[]];
  endSessions(connectionId: string): Promise<void>;
  /** @param endsSessions For a change after which a session's name or address may be another person's. */
  change(connectionId: string, endsSessions: boolean, write: () => Promise<void>): Promise<void>;
  /** Tells the history and the app of a change that has been stored. It never fails. */
  report(event: Saml2ConnectionEvent): Promise<void>;
  /** Waits a moment for a write to the history, and only logs its failure. */
  record(write: Promise<unknown>): Promise<void>;
  /** Deletes what has grown too old. */
  purge(): Promise<void>;
}

const QUERY_MS = 15_000;
const HISTORY_MS = 1000;
const PURGE_INTERVAL_MS = 60_000;

function within<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`the database did not answer within ${ms} ms`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export function createService(saml2: SessionOwner, options: ConnectionsSettings): Service {
  const { log, resolve } = serviceProviderOf(saml2);
  const send = openTables(options.database, connectionTables(options.schema), {
    caller: "createConnections",
    migrate: options.migrate,
  });
  const query: typeof send = (text, values) => within(QUERY_MS, send(text, values));
  const schema = quoteName(options.schema);
  const links = linkTable(query, schema);
  const history = historyTable(query, schema, options.historyDays);
  let nextPurgeAt = 0;

  const endSessions = (id: string): Promise<void> =>
    saml2.revokeSessions({ relyingPartyRegistrationId: id, everyone: true });

  async function purge(): Promise<void> {
    nextPurgeAt = Date.now() + PURGE_INTERVAL_MS;
    await links.purge();
    while (await history.purge());
  }

  async function record(write: Promise<unknown>): Promise<void> {
    const warn = (error: unknown): void =>
      log.sparingly("history", `A connection's history could not be written: ${messageOf(error)}`);
    await within(HISTORY_MS, write).catch(warn);
    // What is too old is already left out of every answer, so no one waits for this.
    if (Date.now() >= nextPurgeAt) purge().catch(warn);
  }

  return {
    options,
    log,
    connections: connectionTable(query, schema),
    links,
    history,
    site: (headers = new Headers()) => siteFor(resolve().settings, headers),
    secrets: () => [...(options.secret ?? []), ...resolve().settings.secrets] as [string],
    endSessions,
    async change(id, endsSessions, write) {
      if (!endsSessions) return write();
      // Before it too, so that a store that is down stops the change and leaves no session running under it.
      await endSessions(id);
      await write();
      await endSessions(id);
    },
    async report(event) {
      await record(history.add(event.connectionId, { type: "change", outcome: "succeeded", summary: event.summary }));
      try {
        await options.onEvent?.({ ...event, summary: storable(event.summary) });
      } catch (error) {
        log.error(`onEvent failed on ${event.type}: ${messageOf(error)}`);
      }
    },
    record,
    purge,
  };
}
