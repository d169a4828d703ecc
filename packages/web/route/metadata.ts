import { writeRelyingPartyMetadata } from "../../core/relying-party-metadata/write.js";
import { expandLocations } from "../registrations/locations.js";
import { type Exchange, notFound } from "./exchange.js";
import { recordFailure } from "./failure.js";

/** Our metadata. It needs nothing from the IdP, whose admin usually wants it first. */
export async function serveMetadata(exchange: Exchange): Promise<Response> {
  const { registry, pathId, origin, settings } = exchange;
  const entries = pathId === undefined ? registry.listed : [(await registry.byId(pathId)) ?? notFound(pathId)];
  const results = await Promise.allSettled(entries.map((entry) => entry.relyingParty()));
  const parties = results.flatMap((result) =>
    result.status === "fulfilled" ? expandLocations(result.value, origin, settings.paths) : [],
  );
  for (const result of results) {
    if (result.status === "fulfilled") continue;
    if (parties.length === 0) throw result.reason;
    await recordFailure(exchange, result.reason);
  }
  if (parties.length === 0) notFound(pathId);

  const name = ["saml", pathId?.replace(/[^\w.-]/g, "_"), "metadata.xml"].filter(Boolean).join("-");
  return new Response(writeRelyingPartyMetadata(parties), {
    headers: {
      "content-type": "application/samlmetadata+xml; charset=utf-8",
      "content-disposition": `inline; filename="${name}"`,
    },
  });
}
