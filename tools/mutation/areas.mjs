// What is mutated, and which tests must notice. MUTATION_AREA chooses one.
const AREAS = {
  response: {
    mutate: ["packages/core/{signature,encryption,response}/*.ts"],
    tests: ["packages/core/test/{response,encryption}/*.test.ts", "packages/core/test/metadata/scopes.test.ts"],
  },
  metadata: {
    mutate: ["packages/core/metadata/{signing-keys,published}.ts"],
    tests: ["packages/core/test/metadata/{keys,refresh}.test.ts"],
    // These tests spy on modules, which they can do only if each file loads its own.
    isolate: true,
  },
  gate: {
    mutate: ["packages/web/access/policy.ts", "packages/next/router-urls.ts"],
    tests: ["packages/web/test/access/*.test.ts", "packages/next/test/gate*.test.ts"],
  },
  sessions: {
    mutate: ["packages/web/{login/replace,login/account-switch,logout/front-channel,session/admit}.ts"],
    tests: ["packages/web/test/*/{account-switch,idp-logout,revocation,sessions,tabs}.test.ts"],
  },
};

const name = process.env.MUTATION_AREA ?? "response";
if (!Object.hasOwn(AREAS, name)) throw new Error(`MUTATION_AREA must be one of ${Object.keys(AREAS).join(", ")}.`);

export const area = { name, isolate: false, ...AREAS[name] };
