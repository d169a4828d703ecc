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

export type StoredUser = User & { readonly id: string };

export interface AccountKey {
  readonly provider: string;
  readonly providerAccountId: string;
}

export interface Adapter {
  getUser(id: string): Awaitable<StoredUser | null>;
  createUser(user: User): Awaitable<StoredUser>;
  getUserByAccount(key: AccountKey): Awaitable<StoredUser | null>;
  updateUser?(change: { readonly id: string; readonly email: string }): Awaitable<unknown>;
  linkAccount(account: AccountKey & { readonly userId: string; readonly type: string }): Awaitable<unknown>;
  getUserByEmail(email: string): Awaitable<StoredUser | null>;
  createSession(session: SessionRow): Awaitable<SessionRow>;
  getSessionAndUser(sessionToken: string): Awaitable<{ readonly session: SessionRow; readonly user?: User } | null>;
  updateSession(session: SessionRow): Awaitable<unknown>;
  deleteSession(sessionToken: string): Awaitable<unknown>;
}

interface AtSignIn {
  readonly account?: (AccountKey & { readonly type?: string }) | null;
}

export interface Callbacks {
  signIn(params: AtSignIn & { readonly user: User }): Awaitable<boolean | string>;
  jwt(params: AtSignIn & { readonly token: Token; readonly user?: User }): Awaitable<Token | null>;
}

export type Decode = (params: never) => Awaitable<Token | null>;

export interface Config {
  readonly providers: readonly unknown[];
  readonly adapter?: Adapter | undefined;
  readonly session?: { readonly strategy?: "jwt" | "database" };
  readonly jwt?: { readonly decode?: Decode };
  readonly callbacks?: Partial<Callbacks>;
  readonly events?: Readonly<Record<string, unknown>> & {
    signOut?(message: { readonly token?: Token | null }): unknown;
  };
  readonly cookies?: Readonly<Record<string, { readonly name?: string } | undefined>>;
  basePath?: string | undefined;
}
