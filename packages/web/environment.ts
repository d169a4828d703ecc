// What the web layer asks of the process that it runs in.

export function isDevelopment(): boolean {
  return process.env.NODE_ENV === "development";
}

/** A value that the gate, the route and the pages share, although each has its own copy of this module. */
export function processWide<T>(name: string, create: () => T): T {
  const holder = globalThis as Record<symbol, T | undefined>;
  const key = Symbol.for(`next-saml2.${name}`);
  holder[key] ??= create();
  return holder[key];
}
