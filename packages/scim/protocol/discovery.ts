// The three endpoints at which a client learns what we support (RFC 7644 section 4).
import { LIMITS } from "./errors.js";
import { type Attribute, RESOURCE_TYPES } from "./schemas.js";
import type { Attributes } from "./values.js";

const CORE = "urn:ietf:params:scim:schemas:core:2.0";

export function serviceProviderConfig(baseUrl: string): Attributes {
  return {
    schemas: [`${CORE}:ServiceProviderConfig`],
    patch: { supported: true },
    // authentik splits a group's PATCH by maxOperations, whether or not Bulk is supported.
    bulk: { supported: false, maxOperations: LIMITS.operations.Group, maxPayloadSize: LIMITS.bodyBytes.Group },
    filter: { supported: true, maxResults: LIMITS.page },
    changePassword: { supported: false },
    sort: { supported: false },
    etag: { supported: false },
    authenticationSchemes: [
      {
        type: "oauthbearertoken",
        name: "Bearer token",
        description: "The token that the app gave you, in the Authorization header.",
        specUri: "https://www.rfc-editor.org/info/rfc6750",
        primary: true,
      },
    ],
    meta: { resourceType: "ServiceProviderConfig", location: `${baseUrl}/ServiceProviderConfig` },
  };
}

export function resourceTypes(baseUrl: string): Attributes[] {
  return RESOURCE_TYPES.map(({ name, endpoint, schema, extension }) => ({
    schemas: [`${CORE}:ResourceType`],
    id: name,
    name,
    description: endpoint,
    endpoint: `/${endpoint}`,
    schema,
    ...(extension && { schemaExtensions: [{ schema: extension.name, required: false }] }),
    meta: { resourceType: "ResourceType", location: `${baseUrl}/ResourceTypes/${name}` },
  }));
}

export function schemas(baseUrl: string): Attributes[] {
  const describeSchema = (id: string, name: string, attributes: readonly Attribute[] = []): Attributes => ({
    schemas: [`${CORE}:Schema`],
    id,
    name,
    description: name,
    attributes: attributes.map(describe),
    meta: { resourceType: "Schema", location: `${baseUrl}/Schemas/${id}` },
  });
  return RESOURCE_TYPES.flatMap(({ name, schema, attributes, extension }) => [
    describeSchema(schema, name, attributes),
    ...(extension ? [describeSchema(extension.name, `Enterprise${name}`, extension.subAttributes)] : []),
  ]);
}

function describe({ subAttributes, ...attribute }: Attribute): Attributes {
  return {
    multiValued: false,
    required: false,
    caseExact: false,
    mutability: "readWrite",
    returned: "default",
    uniqueness: "none",
    ...attribute,
    ...(subAttributes && { subAttributes: subAttributes.map(describe) }),
  };
}
