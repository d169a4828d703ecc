// Sends a request whose token is known to be good to the endpoint that it is for (RFC 7644 3.2).
import { resourceTypes, schemas, serviceProviderConfig } from "../protocol/discovery.js";
import { LIMITS, reject, ScimError } from "../protocol/errors.js";
import { parseFilter } from "../protocol/filter.js";
import { readProjection } from "../protocol/projection.js";
import { fold, RESOURCE_TYPES, type ResourceType } from "../protocol/schemas.js";
import { type Attributes, isStorable, memberOf } from "../protocol/values.js";
import { pageOf } from "../storage/search.js";
import { groups } from "./groups.js";
import { answer, listAnswer, readJson } from "./messages.js";
import { locationOf, notFound, type Tenant } from "./resources.js";
import { users } from "./users.js";

export function resourceTypeAt([first = ""]: readonly string[]): ResourceType | undefined {
  return RESOURCE_TYPES.find(({ endpoint }) => fold(endpoint) === fold(first));
}

function noSuchEndpoint(baseUrl: string): never {
  throw new ScimError(404, `There is no such endpoint. Enter exactly ${baseUrl} as the SCIM base URL, or tenant URL.`);
}

function byMethod(method: string, endpoints: Record<string, () => Promise<Response> | Response>) {
  const endpoint = endpoints[method === "HEAD" ? "GET" : method];
  if (endpoint) return endpoint();
  const allow = Object.keys(endpoints).join(", ");
  throw new ScimError(405, `This endpoint takes only ${allow}.`, { headers: { allow } });
}

export async function dispatch(tenant: Tenant, request: Request, segments: readonly string[]): Promise<Response> {
  const [first = "", id, ...rest] = segments;
  if (rest.length > 0) noSuchEndpoint(tenant.baseUrl);
  const parameters = Object.fromEntries(new URL(request.url).searchParams);
  const type = resourceTypeAt(segments);
  if (!type) return discover(tenant.baseUrl, request.method, fold(first), id, parameters);
  if (id !== ".search") return serveResources(tenant, type, request, id, parameters);
  return byMethod(request.method, {
    POST: async () => search(tenant, type, await readJson(request, LIMITS.bodyBytes.User)),
  });
}

function open(tenant: Tenant, type: ResourceType, parameters: Attributes) {
  const attributes = memberOf(parameters, "attributes");
  const projection = readProjection(type, attributes, memberOf(parameters, "excludedAttributes"));
  const resources = type.name === "User" ? users(tenant) : groups(tenant, projection.includes("members"));
  return { resources, trim: projection.apply, namesAttributes: Boolean(attributes) };
}

async function search(tenant: Tenant, type: ResourceType, parameters: Attributes): Promise<Response> {
  const { resources, trim } = open(tenant, type, parameters);
  const page = pageOf(memberOf(parameters, "startIndex"), memberOf(parameters, "count"));
  const text = memberOf(parameters, "filter") ?? undefined;
  if (text !== undefined && typeof text !== "string") reject("invalidFilter", "The filter must be text.");
  const { total, items } = await resources.search({ ...page, filter: text ? parseFilter(type, text) : undefined });
  return listAnswer(items.map(trim), total, page.startIndex);
}

function serveResources(
  tenant: Tenant,
  type: ResourceType,
  request: Request,
  id: string | undefined,
  parameters: Attributes,
): Promise<Response> | Response {
  const { resources, trim, namesAttributes } = open(tenant, type, parameters);
  const body = (): Promise<Attributes> => readJson(request, LIMITS.bodyBytes[type.name]);
  const show = (status: number, resource: Attributes): Response =>
    answer(status, trim(resource), { location: locationOf(tenant.baseUrl, type, String(resource.id)) });

  if (id === undefined) {
    return byMethod(request.method, {
      GET: () => search(tenant, type, parameters),
      POST: async () => show(201, await resources.create(await body())),
    });
  }
  if (!isStorable(id)) notFound(type);
  const update = (whole: boolean) => async (): Promise<Response> => {
    const resource = await resources.update(id, await body(), { whole });
    // RFC 7644 3.5.2: a PATCH may be answered without the resource, unless it names attributes.
    return resource || namesAttributes ? show(200, resource ?? (await resources.read(id))) : answer(204);
  };
  return byMethod(request.method, {
    GET: async () => show(200, await resources.read(id)),
    PUT: update(true),
    PATCH: update(false),
    DELETE: () => resources.delete(id).then(() => answer(204)),
  });
}

function discover(baseUrl: string, method: string, endpoint: string, id: string | undefined, parameters: Attributes) {
  if (["me", "bulk", ".search"].includes(endpoint)) {
    throw new ScimError(501, "This server has no /Me, no /Bulk, and no search across users and groups.");
  }
  if (endpoint === "serviceproviderconfig" && id === undefined) {
    return byMethod(method, { GET: () => answer(200, serviceProviderConfig(baseUrl)) });
  }
  if (endpoint !== "resourcetypes" && endpoint !== "schemas") noSuchEndpoint(baseUrl);
  return byMethod(method, {
    GET() {
      // RFC 7644 section 4: a client must not think that its filter was applied.
      if (memberOf(parameters, "filter")) throw new ScimError(403, "This endpoint takes no filter.");
      const all = endpoint === "schemas" ? schemas(baseUrl) : resourceTypes(baseUrl);
      if (id === undefined) return listAnswer(all);
      const found = all.find((item) => fold(String(item.id)) === fold(id));
      if (!found) throw new ScimError(404, "There is no such schema or resource type.");
      return answer(200, found);
    },
  });
}
