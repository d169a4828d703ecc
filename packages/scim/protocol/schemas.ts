// The attributes of users and groups (RFC 7643 sections 3.1 and 4). A client's names are only ever looked up here, so
// none becomes a key of an object or a part of a statement.

export const USER_SCHEMA = "urn:ietf:params:scim:schemas:core:2.0:User";
export const GROUP_SCHEMA = "urn:ietf:params:scim:schemas:core:2.0:Group";
export const ENTERPRISE_SCHEMA = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

/** RFC 7643 section 7. A characteristic that is absent has the default of section 2.2. */
export interface Attribute {
  readonly name: string;
  readonly description: string;
  readonly type: "string" | "boolean" | "dateTime" | "reference" | "binary" | "complex";
  readonly multiValued?: true;
  readonly required?: true;
  readonly caseExact?: true;
  readonly mutability?: "readOnly" | "immutable";
  readonly uniqueness?: "server";
  readonly canonicalValues?: readonly string[];
  readonly referenceTypes?: readonly string[];
  readonly subAttributes?: readonly Attribute[];
}

/** From an attribute of a resource down to one of its parts. */
export type AttributePath = readonly Attribute[];

export interface ResourceType {
  readonly name: "User" | "Group";
  readonly endpoint: "Users" | "Groups";
  readonly schema: string;
  /** The schema's own. */
  readonly attributes: readonly Attribute[];
  /** It is kept like a complex attribute whose name is its URN. */
  readonly extension?: Attribute;
}

type More = Partial<Attribute>;

function text(name: string, description: string, more?: More): Attribute {
  return { name, description, type: "string", ...more };
}

function complex(name: string, description: string, subAttributes: readonly Attribute[], more?: More): Attribute {
  return { name, description, type: "complex", subAttributes, ...more };
}

const READ_ONLY: More = { mutability: "readOnly" };
const link = (to: string): More => ({ type: "reference", referenceTypes: [to], caseExact: true });
const kind = (kinds: readonly string[], more?: More): Attribute =>
  text("type", "What kind of value it is.", { ...(kinds.length > 0 && { canonicalValues: kinds }), ...more });
const PRIMARY = text("primary", "Whether this value is the preferred one.", { type: "boolean" });
const PLACES = ["work", "home", "other"];

/** RFC 7643 2.4. */
function list(name: string, description: string, kinds: readonly string[] = [], value?: More): Attribute {
  const parts = [text("value", "The value itself.", value), text("display", "A label for it."), kind(kinds), PRIMARY];
  return complex(name, description, parts, { multiValued: true });
}

const COMMON = [
  // A list of texts, which a filter reads as it does the values of any other list.
  complex("schemas", "The schemas in use.", [text("value", "A URN.")], { ...READ_ONLY, multiValued: true }),
  text("id", "Our identifier.", { ...READ_ONLY, caseExact: true }),
  text("externalId", "The client's identifier.", { caseExact: true }),
  complex(
    "meta",
    "About the resource.",
    [
      text("resourceType", "User or Group.", { caseExact: true }),
      text("created", "When it was created.", { type: "dateTime" }),
      text("lastModified", "When it last changed.", { type: "dateTime" }),
      text("location", "Its URL.", link("uri")),
    ],
    READ_ONLY,
  ),
];

const NAME = complex("name", "The parts of the user's real name.", [
  text("formatted", "The whole name."),
  text("familyName", "The family name."),
  text("givenName", "The given name."),
  text("middleName", "The middle names."),
  text("honorificPrefix", "What stands before the name."),
  text("honorificSuffix", "What stands after the name."),
]);

const ADDRESS = [
  text("formatted", "The whole address."),
  text("streetAddress", "The street and number."),
  text("locality", "The town."),
  text("region", "The state or region."),
  text("postalCode", "The postal code."),
  text("country", "The country."),
  kind(PLACES),
  PRIMARY,
];

const MEMBERSHIP = [
  text("value", "The group's id.", { ...READ_ONLY, caseExact: true }),
  text("$ref", "The group's URL.", { ...READ_ONLY, ...link("Group") }),
  text("display", "The group's name.", READ_ONLY),
  kind(["direct"], READ_ONLY),
];

const MEMBER = [
  text("value", "The user's id.", { mutability: "immutable", caseExact: true }),
  text("$ref", "The user's URL.", { mutability: "immutable", ...link("User") }),
  text("display", "The user's userName.", READ_ONLY),
  kind(["User"], { mutability: "immutable" }),
];

/** It has no `password`, so one that is sent is dropped like any unknown attribute. */
export const USER: ResourceType = {
  name: "User",
  endpoint: "Users",
  schema: USER_SCHEMA,
  attributes: [
    text("userName", "The name by which the user signs in.", { required: true, uniqueness: "server" }),
    NAME,
    text("displayName", "The name to show."),
    text("nickName", "An informal name."),
    text("profileUrl", "A page about the user.", link("external")),
    text("title", "The job title."),
    text("userType", "How the user relates to the organisation."),
    text("preferredLanguage", "The language to use."),
    text("locale", "How to write dates and numbers."),
    text("timezone", "The time zone."),
    text("active", "Whether the user may sign in. If it is left out, it stays as it is, or starts as true.", {
      type: "boolean",
      required: true,
    }),
    list("emails", "E-mail addresses.", PLACES),
    list("phoneNumbers", "Telephone numbers.", [...PLACES, "mobile", "fax", "pager"]),
    list("ims", "Instant messaging addresses.", ["aim", "gtalk", "icq", "xmpp", "msn", "skype", "qq", "yahoo"]),
    list("photos", "URLs of pictures.", ["photo", "thumbnail"], link("external")),
    complex("addresses", "Postal addresses.", ADDRESS, { multiValued: true }),
    complex("groups", "The user's groups.", MEMBERSHIP, { ...READ_ONLY, multiValued: true }),
    list("entitlements", "What the user is entitled to."),
    list("roles", "The user's roles."),
    list("x509Certificates", "Certificates, in base64.", [], { type: "binary", caseExact: true }),
  ],
  extension: complex(ENTERPRISE_SCHEMA, "A user within an organisation.", [
    text("employeeNumber", "The number that the organisation gave the user."),
    text("costCenter", "The cost centre."),
    text("organization", "The organisation."),
    text("division", "The division."),
    text("department", "The department."),
    complex("manager", "The user's manager, who need not be provisioned.", [
      text("value", "The manager's id.", { caseExact: true }),
      text("$ref", "The manager's URL.", link("User")),
      text("displayName", "The manager's name."),
    ]),
  ]),
};

export const GROUP: ResourceType = {
  name: "Group",
  endpoint: "Groups",
  schema: GROUP_SCHEMA,
  attributes: [
    text("displayName", "The group's name.", { required: true, uniqueness: "server" }),
    complex("members", "The users in the group.", MEMBER, { multiValued: true }),
  ],
};

export const RESOURCE_TYPES = [USER, GROUP];

/** For names, and for values that are not `caseExact`. */
export function fold(value: string): string {
  return value.toLowerCase();
}

/** Finds `name` or `name.part` among some attributes, in any case (RFC 7643 2.1). */
export function findWithin(attributes: readonly Attribute[] | undefined, dotted: string): AttributePath | undefined {
  const path: Attribute[] = [];
  let candidates = attributes;
  for (const name of fold(dotted).split(".", 4)) {
    const found = candidates?.find((attribute) => fold(attribute.name) === name);
    if (!found) return undefined;
    path.push(found);
    candidates = found.subAttributes;
  }
  return path;
}

/** RFC 7644 3.10. Entra ID leaves the URN off `manager`. */
export function findAttribute(
  { schema, attributes, extension }: ResourceType,
  name: string,
): AttributePath | undefined {
  const after = (urn: string): string | undefined =>
    fold(name).startsWith(fold(`${urn}:`)) ? name.slice(urn.length + 1) : undefined;
  const own = findWithin([...attributes, ...COMMON], after(schema) ?? name);
  if (own || !extension) return own;
  if (fold(name) === fold(extension.name)) return [extension];
  const extended = findWithin(extension.subAttributes, after(extension.name) ?? name);
  return extended && [extension, ...extended];
}

/** As in `name.givenName`. */
export function nameOf(path: AttributePath): string {
  return path.map(({ name }) => name).join(".");
}

export function lastOf(path: AttributePath): Attribute {
  return path.at(-1) as Attribute;
}
