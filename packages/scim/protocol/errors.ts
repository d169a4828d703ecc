// SCIM's errors (RFC 7644 3.12), and the limits that are refused by name.

export const LIMITS = {
  bodyBytes: { User: 256 * 1024, Group: 8 * 1024 * 1024 },
  operations: { User: 1000, Group: 10_000 },
  /** A stored user, as JSON. */
  userLength: 64 * 1024,
  /** The user's length, summed over each change of one request and each comparison in its path. */
  userWork: 8 * 1024 * 1024,
  /** Of `userName`, `externalId` and a group's `displayName`, which must fit an index. */
  nameLength: 512,
  /** Of one attribute of a user, such as `emails`. */
  values: 200,
  filterLength: 4096,
  filterDepth: 16,
  filterComparisons: 64,
  defaultPage: 100,
  page: 1000,
} as const;

type ScimType =
  "invalidFilter" | "invalidPath" | "invalidSyntax" | "invalidValue" | "mutability" | "noTarget" | "uniqueness";

/** IdPs show the message to their admin, so it says what to change there. */
export class ScimError extends Error {
  override name = "ScimError";
  readonly status: number;
  readonly scimType: ScimType | undefined;
  readonly headers: Readonly<Record<string, string>>;

  constructor(status: number, detail: string, more: { scimType?: ScimType; headers?: Record<string, string> } = {}) {
    super(detail);
    this.status = status;
    this.scimType = more.scimType;
    this.headers = more.headers ?? {};
  }
}

export function reject(scimType: ScimType, detail: string): never {
  throw new ScimError(scimType === "uniqueness" ? 409 : 400, detail, { scimType });
}

/** Gives back what a client did wrong, for a caller that may do without that part of the request. */
export function attempt<T>(run: () => T): T | ScimError {
  try {
    return run();
  } catch (error) {
    if (error instanceof ScimError) return error;
    throw error;
  }
}
