import { notFound } from "next/navigation";
import { connection } from "next/server";

/** `npm start -- saas` sets this, and listens only on this machine. */
export const isDemo = process.env.EXAMPLE_DEMO === "1";

/** The demonstration takes every visitor for staff. A real app checks here that the user is one of its own. */
export async function requireStaff(): Promise<void> {
  await connection();
  if (!isDemo) notFound();
}
