// Parses filters (RFC 7644 3.4.2.2) and PATCH paths (3.5.2) against a schema, in one pass over the text.
import { quote } from "../../core/errors/text.js";
import { LIMITS, reject } from "./errors.js";
import {
  type Attribute,
  type AttributePath,
  findAttribute,
  findWithin,
  fold,
  lastOf,
  nameOf,
  type ResourceType,
} from "./schemas.js";
import { type Attributes, isStorable, toBoolean } from "./values.js";

const OPERATORS = ["eq", "ne", "co", "sw", "ew", "gt", "ge", "lt", "le"] as const;
export type Operator = (typeof OPERATORS)[number];

export interface Comparison {
  readonly type: "compare";
  readonly operator: Operator;
  readonly path: AttributePath;
  readonly value: string | boolean;
}

/** Only `within` looks into a list, so the path of a comparison always leads to one simple value. */
export type Filter =
  | Comparison
  | { readonly type: "and" | "or"; readonly operands: readonly Filter[] }
  | { readonly type: "not"; readonly operand: Filter }
  | { readonly type: "present"; readonly path: AttributePath }
  | { readonly type: "within"; readonly path: AttributePath; readonly filter: Filter };

/** What a PATCH path names. `filter` and `part` apply to the values of the list that `path` leads to. */
export interface Target {
  readonly path: AttributePath;
  readonly filter?: Filter | undefined;
  readonly part?: Attribute | undefined;
}

type Scope = (name: string) => AttributePath | undefined;

const TOKEN = /\s*("(?:[^"\\]|\\.)*"|[()[\]]|[^\s"()[\]]+)/sy;
const DATE_TIME = /^[1-9]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

function invalid(problem: string): never {
  reject("invalidFilter", `The filter ${problem}.`);
}

function tokenize(text: string): string[] {
  if (text.length > LIMITS.filterLength) invalid(`is longer than ${LIMITS.filterLength} characters`);
  const tokens: string[] = [];
  const end = text.trimEnd().length;
  for (TOKEN.lastIndex = 0; TOKEN.lastIndex < end; ) {
    tokens.push(TOKEN.exec(text)?.[1] ?? invalid("has a quotation mark that is never closed"));
  }
  return tokens;
}

class Parser {
  private readonly tokens: string[];
  private position = 0;
  private comparisons = 0;

  constructor(text: string) {
    this.tokens = tokenize(text);
  }

  get next(): string | undefined {
    return this.tokens[this.position];
  }

  take(wanted: string): string {
    return this.tokens[this.position++] ?? invalid(`ends where ${wanted} should follow`);
  }

  skip(word: string): boolean {
    const found = this.next !== undefined && fold(this.next) === word;
    if (found) this.position++;
    return found;
  }

  /** Reads `a or b and c`, up to `closer` or else to the end. */
  filter(scope: Scope, depth: number, closer?: ")" | "]"): Filter {
    if (depth > LIMITS.filterDepth) invalid(`is nested more than ${LIMITS.filterDepth} deep`);
    const filter = this.joined("or", () => this.joined("and", () => this.operand(scope, depth)));
    if (closer ? !this.skip(closer) : this.next !== undefined) {
      invalid(`has ${quote(this.next)} where ${closer ?? "and, or, or its end"} should follow`);
    }
    return filter;
  }

  private joined(type: "and" | "or", read: () => Filter): Filter {
    const operands = [read()];
    while (this.skip(type)) operands.push(read());
    return operands.length > 1 ? { type, operands } : (operands[0] as Filter);
  }

  private operand(scope: Scope, depth: number): Filter {
    if (this.skip("(")) return this.filter(scope, depth + 1, ")");
    if (this.skip("not")) {
      if (!this.skip("(")) invalid("needs parentheses after not");
      return { type: "not", operand: this.filter(scope, depth + 1, ")") };
    }
    const path = known(scope, this.take("an attribute"));
    if (!this.skip("[")) return this.condition(path);

    const inner = partsOf(path);
    const filter = this.filter(inner, depth + 1, "]");
    if (!this.next?.startsWith(".")) return { type: "within", path, filter };
    // The grammar lacks Entra ID's `emails[type eq "work"].value eq "…"`.
    const last = this.condition(known(inner, this.take("a sub-attribute").slice(1)));
    return { type: "within", path, filter: { type: "and", operands: [filter, last] } };
  }

  private condition(given: AttributePath): Filter {
    if (++this.comparisons > LIMITS.filterComparisons) invalid(`has over ${LIMITS.filterComparisons} comparisons`);
    const present = (): Filter => throughList(given, (path) => ({ type: "present", path }));
    if (this.skip("pr")) return present();
    const word = this.take("an operator");
    const operator = OPERATORS.find((name) => name === fold(word)) ?? invalid(`has no operator ${quote(word)}`);
    const literal = readLiteral(this.take("a value"));
    if (literal === null && operator === "ne") return present();
    if (literal === null && operator === "eq") return { type: "not", operand: present() };

    // Ping compares `emails` itself, and Entra ID `manager`.
    const whole = lastOf(given).subAttributes ? [...given, ...known(partsOf(given), "value")] : given;
    const value = comparable(lastOf(whole), operator, literal);
    return throughList(whole, (path) => ({ type: "compare", operator, path, value }));
  }
}

function known(scope: Scope, name: string): AttributePath {
  return scope(name) ?? invalid(`names ${quote(name)}, which is not an attribute here`);
}

function partsOf(path: AttributePath): Scope {
  return (name) => findWithin(lastOf(path).subAttributes, name);
}

function throughList(path: AttributePath, make: (path: AttributePath) => Filter): Filter {
  if (!path.at(-2)?.multiValued) return make(path);
  return { type: "within", path: path.slice(0, -1), filter: make(path.slice(-1)) };
}

function readLiteral(token: string): string | boolean | null {
  if (fold(token) === "null") return null;
  if (/^-?\d+(\.\d+)?$/.test(token)) return token;
  if (!token.startsWith('"')) return toBoolean(token) ?? invalid(`needs quotation marks around ${quote(token)}`);
  let text: string;
  try {
    text = JSON.parse(token);
  } catch {
    invalid("has a value that is not a JSON string");
  }
  return isStorable(text) ? text : invalid("has a NUL character or broken Unicode");
}

function comparable({ name, type }: Attribute, operator: Operator, literal: unknown): string | boolean {
  const isEquality = operator === "eq" || operator === "ne";
  const isSearch = operator === "co" || operator === "sw" || operator === "ew";
  const unfit = (): never => invalid(`cannot compare ${name} with that value by ${operator}`);
  if (type === "boolean") return (isEquality ? toBoolean(literal) : undefined) ?? unfit();
  if (typeof literal !== "string" || (type === "binary" && !isEquality && !isSearch)) return unfit();
  if (type !== "dateTime") return literal;
  const time = DATE_TIME.test(literal) && !isSearch ? new Date(literal).toJSON() : undefined;
  return time && DATE_TIME.test(time) ? time : unfit();
}

export function parseFilter(type: ResourceType, text: string): Filter {
  return new Parser(text).filter((name) => findAttribute(type, name), 0);
}

/** `undefined` for an attribute that we do not keep. */
export function parseTarget(type: ResourceType, text: string): Target | undefined {
  const malformed = (): never => reject("invalidPath", `${quote(text)} is not a path.`);
  const bracket = text.indexOf("[");
  const name = (bracket < 0 ? text : text.slice(0, bracket)).trim();
  if (!name || /[\s"()\]]|^\.|\.\.|\.$/.test(name)) malformed();
  const path = findAttribute(type, name);
  if (!path) return undefined;
  if (bracket < 0) return path.at(-2)?.multiValued ? { path: path.slice(0, -1), part: lastOf(path) } : { path };

  if (!lastOf(path).multiValued) reject("invalidPath", `${nameOf(path)} is not a list, so it takes no filter.`);
  const parser = new Parser(text.slice(bracket + 1));
  const filter = parser.filter(partsOf(path), 1, "]");
  if (parser.next === undefined) return { path, filter };
  const rest = parser.take("a sub-attribute");
  if (!rest.startsWith(".") || parser.next !== undefined) malformed();
  const [part] = partsOf(path)(rest.slice(1)) ?? [];
  return part && { path, filter, part };
}

/** The conditions that must all hold. */
export function conjunctsOf(filter: Filter): Filter[] {
  return filter.type === "and" ? filter.operands.flatMap(conjunctsOf) : [filter];
}

export function countComparisons(filter: Filter): number {
  if ("operands" in filter) return filter.operands.reduce((sum, operand) => sum + countComparisons(operand), 0);
  if (filter.type === "not") return countComparisons(filter.operand);
  return filter.type === "within" ? countComparisons(filter.filter) : 1;
}

export function isEquality(filter: Filter): filter is Comparison {
  return filter.type === "compare" && filter.operator === "eq";
}

const TESTS: Record<Operator, (actual: string, wanted: string) => boolean> = {
  eq: (actual, wanted) => actual === wanted,
  ne: (actual, wanted) => actual !== wanted,
  co: (actual, wanted) => actual.includes(wanted),
  sw: (actual, wanted) => actual.startsWith(wanted),
  ew: (actual, wanted) => actual.endsWith(wanted),
  gt: (actual, wanted) => actual > wanted,
  ge: (actual, wanted) => actual >= wanted,
  lt: (actual, wanted) => actual < wanted,
  le: (actual, wanted) => actual <= wanted,
};

/** A value as it is compared. */
export function normalised({ caseExact }: Attribute, value: unknown): string {
  return caseExact ? String(value) : fold(String(value));
}

/** Whether some attributes meet a filter. PATCH asks this of a list's values; searches are left to the database. */
export function matches(filter: Filter, attributes: Attributes): boolean {
  if (filter.type === "not") return !matches(filter.operand, attributes);
  if ("operands" in filter) {
    return filter.operands[filter.type === "and" ? "every" : "some"]((operand) => matches(operand, attributes));
  }
  const found = filter.path.reduce<unknown>((holder, { name }) => (holder as Attributes)?.[name], attributes);
  if (filter.type === "present") return found !== undefined && found !== "";
  if (filter.type === "within") return [found ?? []].flat().some((item) => matches(filter.filter, item as Attributes));
  if (found === undefined) return filter.operator === "ne";
  const attribute = lastOf(filter.path);
  return TESTS[filter.operator](normalised(attribute, found), normalised(attribute, filter.value));
}
