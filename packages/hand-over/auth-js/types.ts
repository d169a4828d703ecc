// The parts of Auth.js's configuration that we touch. Versions 4 and 5 agree on these, but name their types apart.

type Awaitable<T> = T | Promise<T>;

export type Token = Record<string, unknown>;

export interface User {
  id?: string;
  readonly email?: string | null;
  readonly emailVerified?: unknown;
}

export interface SessionRow {
  readonly sessionToken: string;
  readonly expires: Date;
}

export interface Adapter {
  getUserByEmail(email: string): Awaitable<User | null>;
  createSession(session: SessionRow): Awaitable<SessionRow>;
  getSessionAndUser(sessionToken: string): Awaitable<{ readonly session: SessionRow } | null>;
  updateSession(session: SessionRow): Awaitable<unknown>;
  deleteSession(sessionToken: string): Awaitable<unknown>;
}

interface AtSignIn {
  readonly account?: { readonly provider: string; readonly providerAccountId: string } | null;
}

export interface Callbacks {
  signIn(params: AtSignIn & { readonly user: User }): Awaitable<boolean | string>;
  jwt(params: AtSignIn & { readonly token: Token }): Awaitable<Token | null>;
}

export type Decode = (params: never) => Awaitable<Token | null>;

export interface Config {
  readonly providers: readonly unknown[];
  readonly adapter?: Adapter | undefined;
  readonly session?: { readonly strategy?: "jwt" | "database" };
  readonly jwt?: { readonly decode?: Decode };
  readonly callbacks?: Partial<Callbacks>;
  readonly events?: { signOut?(message: { readonly token?: Token | null }): unknown };
  readonly cookies?: Readonly<Record<string, { readonly name?: string } | undefined>>;
  basePath?: string | undefined;
}
