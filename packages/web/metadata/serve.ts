// Serves our metadata. It needs nothing from the IdP, whose admin usually wants it first.
import { writeRelyingPartyMetadata } from "../../core/relying-party-metadata/write.js";
import { connectionsIn } from "../registrations/connections.js";
import { createEntry, type RegistrationEntry } from "../registrations/entry.js";
import { expandLocations } from "../registrations/locations.js";
import { notFound } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import type { Site } from "../settings/site.js";

async function findOurSide(
  { registry, options }: Pick<Route, "registry" | "options">,
  id: string,
): Promise<RegistrationEntry> {
  const entry = await registry.byId(id);
  if (entry) return entry;
  const unfinished = (await connectionsIn(options.registrations)?.findOurSide(id)) ?? notFound(id);
  return createEntry(id, unfinished, () => {});
}

export async function serveMetadata(
  route: Pick<Route, "registry" | "options" | "log" | "emit">,
  { origin, paths }: Site,
  _request: Request,
  { registrationId: id }: Target,
): Promise<Response> {
  const entries = id === undefined ? route.registry.published : [await findOurSide(route, id)];
  const results = await Promise.allSettled(entries.map((entry) => entry.relyingParty()));
  const parties = results.flatMap((result) =>
    result.status === "fulfilled" ? expandLocations(result.value, origin, paths) : [],
  );
  for (const result of results) {
    if (result.status === "fulfilled") continue;
    if (parties.length === 0) throw result.reason;
    await recordFailure(route, "metadata", { error: result.reason });
  }
  if (parties.length === 0) notFound(id);

  const name = ["saml", id?.replace(/[^\w.-]/g, "_"), "metadata.xml"].filter(Boolean).join("-");
  return new Response(writeRelyingPartyMetadata(parties), {
    headers: {
      "content-type": "application/samlmetadata+xml; charset=utf-8",
      "content-disposition": `inline; filename="${name}"`,
    },
  });
}
