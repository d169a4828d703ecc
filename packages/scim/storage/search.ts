// Finds a page of users or groups by a filter. Only the schema's own names enter the statement; values are parameters.
import { LIMITS, reject } from "../protocol/errors.js";
import {
  type Comparison,
  conjunctsOf,
  type Filter,
  isEquality,
  normalised,
  type Operator,
} from "../protocol/filter.js";
import { type AttributePath, fold, lastOf, nameOf, type ResourceType } from "../protocol/schemas.js";
import { keyOf, type Storage, WHOLE_REGISTRATION } from "./tables.js";

export interface Search {
  readonly filter?: Filter | undefined;
  /** From 1. */
  readonly startIndex: number;
  readonly count: number;
}

/** RFC 7644 3.4.2.4: numbers out of range are read as the nearest that is allowed. */
export function pageOf(startIndex: unknown, count: unknown): Search {
  const read = (name: string, given: unknown, fallback: number, least: number, most: number): number => {
    if (given == null || given === "") return fallback;
    const isWhole = typeof given === "string" ? /^[+-]?\d+$/.test(given) : Number.isInteger(given);
    if (!isWhole) reject("invalidValue", `${name} must be a whole number.`);
    return Math.min(Math.max(Number(given), least), most);
  };
  return {
    startIndex: read("startIndex", startIndex, 1, 1, 2 ** 31 - 1),
    count: read("count", count, LIMITS.defaultPage, 0, LIMITS.page),
  };
}

/** Where a filter finds its attributes: in a column, or else in a JSON value whose texts are already folded. */
interface Source {
  readonly columns: Readonly<Record<string, string>>;
  readonly json?: string;
}

const COMMON = {
  id: "r.id",
  externalId: "r.external_id",
  "meta.created": "r.created_at",
  "meta.lastModified": "r.modified_at",
};
const SOURCES: Record<ResourceType["name"], Source> = {
  User: { columns: { ...COMMON, userName: "r.folded_name", "meta.resourceType": "'User'" }, json: "r.folded" },
  Group: { columns: { ...COMMON, displayName: "r.folded_name", "meta.resourceType": "'Group'" } },
};
const INDEXED = ["id", "externalId", "userName"];

/** Memberships are rows, and each kind of resource sees the other through them. */
const MEMBERSHIPS: Record<string, { own: string; other: string; table: string; type: string }> = {
  groups: { own: "user_id", other: "group_id", table: "groups", type: "direct" },
  members: { own: "group_id", other: "user_id", table: "users", type: "user" },
};

const OPERATORS: Record<Operator, (actual: string, wanted: string) => string> = {
  eq: (actual, wanted) => `${actual} = ${wanted}`,
  ne: (actual, wanted) => `${actual} IS DISTINCT FROM ${wanted}`,
  co: (actual, wanted) => `strpos(${actual}, ${wanted}) > 0`,
  sw: (actual, wanted) => `starts_with(${actual}, ${wanted})`,
  ew: (actual, wanted) => `right(${actual}, length(${wanted})) = ${wanted}`,
  gt: (actual, wanted) => `${actual} > ${wanted}`,
  ge: (actual, wanted) => `${actual} >= ${wanted}`,
  lt: (actual, wanted) => `${actual} < ${wanted}`,
  le: (actual, wanted) => `${actual} <= ${wanted}`,
};

/** The condition on the row `r`, with its parameters. The first is the registration. */
function conditionFor(schema: string, type: ResourceType, registrationId: string, filter: Filter | undefined) {
  const values: unknown[] = [registrationId];
  const parameter = (value: unknown, cast = "text"): string => `$${values.push(value)}::${cast}`;

  function jsonAt({ json }: Source, path: AttributePath): string {
    if (!json || path[0]?.name === "meta") reject("invalidFilter", `The filter cannot use ${nameOf(path)}.`);
    return `(${json}${path.map(({ name }) => `->'${name}'`).join("")})`;
  }

  function simpleAt(source: Source, path: AttributePath): string {
    return source.columns[nameOf(path)] ?? `(${jsonAt(source, path)} #>> '{}')`;
  }

  function within(source: Source, path: AttributePath, inner: Filter | undefined): string {
    const where = (item: Source): string => (inner ? compile(inner, item) : "true");
    const membership = MEMBERSHIPS[nameOf(path)];
    if (membership) {
      const { own, other, table, type: kind } = membership;
      const columns = { value: `m.${other}`, display: "o.folded_name", type: `'${kind}'` };
      return `EXISTS (SELECT FROM ${schema}.members m JOIN ${schema}.${table} o ON o.id = m.${other}
        WHERE m.${own} = r.id AND ${where({ columns })})`;
    }
    if (nameOf(path) === "schemas") {
      const uses = (urn: string): string => where({ columns: { value: `'${fold(urn)}'` } });
      const { extension } = type;
      const extended = extension ? `${jsonAt(source, [extension])} IS NOT NULL AND ${uses(extension.name)}` : "false";
      return `(${uses(type.schema)} OR ${extended})`;
    }
    const json = jsonAt(source, path);
    if (!lastOf(path).multiValued) return `(${json} IS NOT NULL AND ${where({ columns: {}, json })})`;
    return `EXISTS (SELECT FROM jsonb_array_elements(${json}) item WHERE ${where({ columns: {}, json: "item" })})`;
  }

  function compare({ operator, path, value }: Comparison, source: Source): string {
    const attribute = lastOf(path);
    if (attribute.type === "dateTime")
      return OPERATORS[operator](simpleAt(source, path), parameter(value, "timestamptz"));
    const order = /^[gl]/.test(operator) ? ' COLLATE "C"' : "";
    return OPERATORS[operator](simpleAt(source, path), parameter(normalised(attribute, value)) + order);
  }

  function compile(part: Filter, source: Source): string {
    switch (part.type) {
      case "and":
      case "or":
        return `(${part.operands.map((operand) => compile(operand, source)).join(` ${part.type} `)})`;
      case "not":
        return `((${compile(part.operand, source)}) IS NOT TRUE)`;
      case "within":
        return within(source, part.path, part.filter);
      case "present":
        if (lastOf(part.path).subAttributes) return within(source, part.path, undefined);
        return `${simpleAt(source, part.path)}::text <> ''`;
      case "compare":
        return compare(part, source);
    }
  }

  if (!filter) return { values, where: `r.${WHOLE_REGISTRATION} = $1` };
  const required = conjunctsOf(filter);
  const address = required.map((part) => soughtValue(part, "emails")).find((value) => value !== undefined);
  const indexed = type.name === "Group" ? [...INDEXED, "displayName"] : INDEXED;
  const isLookUp =
    address !== undefined ||
    required.some((part) => isEquality(part) && indexed.includes(nameOf(part.path))) ||
    required.some((part) => soughtValue(part, "members") !== undefined);
  const conditions = [
    `r.${isLookUp ? "registration_id" : WHOLE_REGISTRATION} = $1`,
    compile(filter, SOURCES[type.name]),
  ];
  if (address !== undefined) {
    conditions.push(
      `r.id = ANY (ARRAY(SELECT user_id FROM ${schema}.emails WHERE key = ${parameter(emailKey(address))}))`,
    );
  }
  return { values, where: conditions.join(" AND ") };
}

/** The `value` that some item of this list must have. */
function soughtValue(filter: Filter, list: string): string | undefined {
  if (filter.type !== "within" || nameOf(filter.path) !== list) return undefined;
  const equalities = conjunctsOf(filter.filter).filter(isEquality);
  return equalities.find(({ path }) => nameOf(path) === "value")?.value.toString();
}

export function emailKey(address: string): string {
  return keyOf(fold(address));
}

/** @param shape The JSON to make of each row `r`. */
export async function search<Item>(
  { query, schema }: Storage,
  type: ResourceType,
  registrationId: string,
  { filter, startIndex, count }: Search,
  shape: string,
): Promise<{ total: number; items: Item[] }> {
  const table = `${schema}.${fold(type.endpoint)}`;
  const { where, values } = conditionFor(schema, type, registrationId, filter);
  const [row] = await query<{ total: number; items: Item[] | null }>(
    `WITH found AS MATERIALIZED (SELECT id, position FROM ${table} r WHERE ${where})
    SELECT (SELECT count(*)::int FROM found) AS total, (
      SELECT jsonb_agg(${shape} ORDER BY r.position) FROM ${table} r WHERE r.id = ANY (ARRAY(
        SELECT id FROM found ORDER BY position OFFSET $${values.length + 1}::int LIMIT $${values.length + 2}::int))
    ) AS items`,
    [...values, startIndex - 1, count],
  );
  return { total: row?.total ?? 0, items: row?.items ?? [] };
}
