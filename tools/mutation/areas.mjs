// What is mutated, and which tests must notice. `skip` names tests that are too slow to repeat.
const within = (folder, ...names) => names.map((name) => `packages/${folder}/${name}.ts`);

export const AREAS = {
  sessions: {
    mutate: [
      ...within("web/session", "records/endings", "records/liveness", "records/admit", "browser/join"),
      "packages/web/logout/end-session.ts",
    ],
    tests: ["packages/web/test/*/{account-switch,browser-id,endings,logout,revocation,sessions}.test.ts"],
    skip: /\d\d tabs|many tabs|hears of them/,
  },
  accounts: {
    mutate: within("hand-over", "match", "users", "require-sso", "account"),
    tests: ["packages/hand-over/test/{account-rules,any-library,better-auth-accounts}.test.ts"],
  },
  directory: {
    mutate: within("scim", "logins/verdict", "logins/endings", "logins/check", "storage/tokens", "http/serve"),
    tests: ["packages/scim/test/{bearers,directory,logins}.test.ts"],
  },
  links: {
    mutate: within("connections", "setup/entrance", "setup/handler", "visit", "storage/links"),
    tests: ["packages/connections/test/{links,setup}.test.ts"],
  },
};
