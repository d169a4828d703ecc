// The lines that hand a SAML login over to the session that an app already has.
import { type App, has, read, setUpFiles, versionOf, wanted } from "../app/layout.js";
import { specifierOf } from "./modules.js";
import { findOwnLogin } from "./own-login.js";
import type { Step } from "./step.js";

interface Recipe {
  readonly library: string;
  readonly guide: string;
  /** The call by which the file that sets the library up is known. */
  readonly call: RegExp;
  /** What that file calls once the hand-over is in place. */
  readonly marker: string;
  setUp(importSaml2: string): string[];
  readonly entry: string;
  readonly handOver: string;
  /** What the route file needs from the library's own file, and the name that it gets there. */
  readonly imported: readonly [specifier: string, name: string];
}

const BETTER_AUTH: Recipe = {
  library: "Better Auth",
  guide: "better-auth.md",
  call: /\bbetterAuth\(/,
  marker: "saml2Plugin",
  setUp: (importSaml2) => [
    'import { saml2Plugin } from "next-saml2/better-auth";',
    importSaml2,
    "",
    "// Add the plugin to those that you have, then migrate the database.",
    "export const auth = betterAuth({ ...config, plugins: [saml2Plugin(saml2)] });",
  ],
  entry: "better-auth",
  handOver: "handOverToBetterAuth",
  imported: ["auth", "auth"],
};

function authJs(library: string, lines: string[], imported: Recipe["imported"]): Recipe {
  return {
    library,
    guide: "auth-js.md",
    call: /\bNextAuth\(/,
    marker: "withSaml2Provider",
    setUp: (importSaml2) => ['import { withSaml2Provider } from "next-saml2/auth-js";', importSaml2, "", ...lines],
    entry: "auth-js",
    handOver: "handOverToAuthJs",
    imported,
  };
}

const AUTH_JS_5 = authJs(
  "Auth.js",
  [
    "// Wrap the configuration that you have.",
    "export const { handlers, auth } = NextAuth(withSaml2Provider(saml2, config));",
  ],
  ["handlers", "handlers"],
);

function nextAuth4(inAppRouter: boolean): Recipe {
  const lines = [
    "// Wrap the configuration that you have. getServerSession() needs the wrapped one too.",
    "const handler = NextAuth(withSaml2Provider(saml2, config));",
    inAppRouter ? "export { handler as GET, handler as POST };" : "export default handler;",
  ];
  return authJs("next-auth 4", lines, [`${inAppRouter ? "GET" : "default"} as handler`, "handler"]);
}

/** The library that package.json lists, with the file that sets it up. */
function findLibrary(app: App): { recipe: Recipe; file: string } | undefined {
  const fileWith = ({ call }: Recipe): string | undefined => setUpFiles(app).find((file) => call.test(read(app, file)));
  const found: { recipe: Recipe; file: string | undefined }[] = [];
  if (wanted(app.manifest, "better-auth")) found.push({ recipe: BETTER_AUTH, file: fileWith(BETTER_AUTH) });
  const range = wanted(app.manifest, "next-auth");
  if (range) {
    const file = fileWith(AUTH_JS_5);
    // Version 5 is published under the tag "beta".
    const isFive = Number.parseInt(versionOf(app, "next-auth") ?? "", 10) >= 5 || range === "beta";
    found.push({ recipe: isFive ? AUTH_JS_5 : nextAuth4(!file?.startsWith(`${app.source}pages/`)), file });
  }
  const { recipe, file = `${app.source}auth.ts` } = found.find((each) => each.file) ?? found[0] ?? {};
  return recipe && { recipe, file };
}

/** Whether `init` would hand logins over instead of writing a gate. */
export function hasLogin(app: App): boolean {
  return Boolean(findLibrary(app) ?? findOwnLogin(app));
}

const OWN_SESSION_LINES = [
  'import { findOrCreateUser } from "next-saml2/hand-over";',
  "",
  "// In the options of createSaml2RouteHandler, beside `registrations`.",
  "// You write userTable, sessionCookie, readToken and clearedCookie, as the guide shows.",
  "handOver: {",
  "  needsAllowedDomains: true,",
  "  async create(login) {",
  "    const user = await findOrCreateUser(login, userTable);",
  '    return { headers: { "set-cookie": await sessionCookie(user.id, login.idpSession) } };',
  "  },",
  "  // Wherever you read the session, ask saml2.isSessionLive(idpSession). It knows of the IdP's logout.",
  "  destroy() {},",
  "  async signOut({ request }) {",
  "    const token = await readToken(request.headers);",
  '    return { idpSession: token?.idpSession, headers: { "set-cookie": clearedCookie } };',
  "  },",
  "},",
];

function planOwnSession(routeFile: string, login: string | undefined): Step {
  const noticed = `The app seems to have a login, since ${login}. If it has none, run init with --gate.`;
  const note =
    "A SAML login will give the app's own session, and no gate is written. Protect pages as you do now. " +
    "The guide is node_modules/next-saml2/docs/own-session.md.";
  const summary = "hands each login over to the app's own session";
  return {
    file: routeFile,
    action: "manual",
    summary,
    notes: login ? [noticed, note] : [note],
    lines: OWN_SESSION_LINES,
  };
}

/**
 * The steps that take the gate's place, or `undefined` if the app has no login.
 *
 * @param isAsked The user says that it has one.
 */
export function planHandOver(app: App, instance: string, routeFile: string, isAsked: boolean): Step[] | undefined {
  const holds = (name: string, text: string): boolean => has(app, name) && read(app, name).includes(text);
  const found = findLibrary(app);
  if (!found) {
    if (holds(routeFile, "handOver")) return [];
    const login = isAsked ? undefined : findOwnLogin(app);
    return isAsked || login ? [planOwnSession(routeFile, login)] : undefined;
  }
  const { recipe, file } = found;
  const { library, guide, entry, handOver, imported } = recipe;

  const setUp: Step = {
    file,
    action: "manual",
    summary: `lets ${library} take SAML logins`,
    lines: recipe.setUp(`import { saml2 } from "${specifierOf(app, file, instance)}";`),
  };
  const route: Step = {
    file: routeFile,
    action: "manual",
    summary: `hands each login over to ${library}`,
    notes: [
      `The app has ${library}, so a SAML login will give that library's session, and no gate is written. ` +
        `Protect pages as you do now. The guide is node_modules/next-saml2/docs/${guide}.`,
    ],
    lines: [
      `import { ${handOver} } from "next-saml2/${entry}";`,
      `import { ${imported[0]} } from "${specifierOf(app, routeFile, file)}";`,
      "",
      "// In the options of createSaml2RouteHandler, beside `registrations`:",
      `handOver: ${handOver}(${imported[1]}),`,
    ],
  };
  const isSetUp = setUpFiles(app).some((candidate) => holds(candidate, recipe.marker));
  return [...(isSetUp ? [] : [setUp]), ...(holds(routeFile, "handOver") ? [] : [route])];
}
