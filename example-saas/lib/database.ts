import { PGlite } from "@electric-sql/pglite";
import { Pool } from "pg";

// Next.js loads this file once for each route, and they must all reach the same PGlite.
const shared = globalThis as { database?: Pool | PGlite };
const connectionString = process.env.DATABASE_URL;
shared.database ??= connectionString ? new Pool({ connectionString }) : new PGlite();

/** PostgreSQL, or else PGlite, which is PostgreSQL in this process's memory. */
export const { database } = shared;
