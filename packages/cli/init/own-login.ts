// Notices that an app signs people in already. A gate of ours would stand in front of that login.
import { type App, gateFiles, read, setUpFiles, sourceFiles, wanted } from "../app/layout.js";

const SESSION_PACKAGES = [
  "@auth0/nextjs-auth0",
  "@clerk/nextjs",
  "@kinde-oss/kinde-auth-nextjs",
  "@supabase/ssr",
  "@workos-inc/authkit-nextjs",
  "iron-session",
  "lucia",
  "passport",
];

/** Such as `(await cookies()).set("session", …)`, or `response.cookies.set({ name: AUTH_COOKIE, … })`. */
const SETS_SESSION_COOKIE = /cookie[\w()]*\s*\.set\(\s*(\{\s*name:\s*)?["'`]?[\w.-]*(session|auth|(?<!srf.?)token)/i;
const LOGIN_PAGE = /^(src\/)?(app|pages)\/(.*\/)?(log-?in|sign-?in)(\/page|\/index)?\.[jt]sx?$/i;
const PASSWORD_FIELD = /type=\{?["']password["']/;

/** What shows the login, as a clause, or `undefined` if nothing does. */
export function findOwnLogin(app: App): string | undefined {
  const files = [...setUpFiles(app), ...gateFiles(app), ...sourceFiles(app, "components")];
  const fileWith = (pattern: RegExp): string | undefined => files.find((file) => pattern.test(read(app, file)));

  const setter = fileWith(SETS_SESSION_COOKIE);
  if (setter) return `${setter} sets a session cookie`;
  const library = SESSION_PACKAGES.find((name) => wanted(app.manifest, name));
  if (library) return `package.json lists ${library}`;
  // Without a password, the page may be one that will only link to our login.
  const page = files.find((file) => LOGIN_PAGE.test(file));
  return page && fileWith(PASSWORD_FIELD) && `${page} asks for a password`;
}
