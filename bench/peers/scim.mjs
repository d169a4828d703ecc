// Better Auth's SCIM plugin, with the tables and indexes that its own migration makes.
import { randomBytes } from "node:crypto";
import { scim } from "@better-auth/scim";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";

export async function startBetterAuth(database, baseURL) {
  const token = randomBytes(32).toString("hex");
  const options = {
    baseURL,
    database,
    secret: randomBytes(32).toString("hex"),
    rateLimit: { enabled: false },
    telemetry: { enabled: false },
    plugins: [scim({ connections: [{ id: "idp", credentials: [{ type: "bearer", id: "token", token }] }] })],
  };
  await (await getMigrations(options)).runMigrations();
  return { handle: betterAuth(options).handler, url: `${baseURL}/api/auth/scim/v2`, token };
}
