// An app with every kind of page, each of which shows "secret-" and its name.
import { PAGE_LOAD, send } from "../../support/http.js";
import { quickConfig } from "../../support/quick-build.js";

const appPage = (name) => `export default function Page() { return <p>secret-${name}</p>; }`;
const dataPage = (
  name,
  loader = "getServerSideProps",
) => `export default function Page({ text }) { return <p>{text}</p>; }
export const ${loader} = () => ({ props: { text: "secret-${name}" } });`;

/** A header picks the gate, so that one server shows what a URL gives with each, and with none. */
const MIDDLEWARE = `import { saml2 } from "./saml2.js";

const gates = {
  rules: saml2.middleware({
    public: ["/:path*"],
    rules: [{ path: ["/admin", "/staff/:path*", "/api/staff", "/:org/:repo/settings"], authority: "ROLE_ADMIN" }],
  }),
  closed: saml2.middleware({ public: ["/", "/about"] }),
};
export default function gate(request) {
  return gates[request.headers.get("x-gate")]?.(request);
}`;

/** The one matcher that docs/deployment.md offers. */
export const MATCHER = `export const config = { matcher: ["/", "/((?!_next/static/).*)"] };`;

export const filesFor = (version, config, matcher = "") => ({
  "next.config.mjs": `import { withSaml2 } from "next-saml2/plugin";
export default withSaml2(${JSON.stringify(version === "16" ? quickConfig(config) : { ...config, experimental: { serverMinification: false } })});`,
  "saml2.js": `import { createSaml2 } from "next-saml2";
export const saml2 = createSaml2();`,
  [version === "16" ? "proxy.js" : "middleware.js"]: `${MIDDLEWARE}\n${matcher}`,
  "app/api/saml2/sso/[registrationId]/route.js": `import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "../../../../../saml2.js";
export const { GET, POST } = createSaml2RouteHandler(saml2, { registrations: { findByRegistrationId() {} } });`,
  "app/layout.js": "export default function Layout({ children }) { return <html><body>{children}</body></html>; }",
  "app/admin/page.js": appPage("admin"),
  "app/[org]/[repo]/settings/page.js": appPage("settings"),
  "pages/about.js": "export default function About() { return <p>About</p>; }",
  "pages/api/staff.js": `export default function handler(_, response) { response.send("secret-api"); }`,
  "pages/staff/list.js": dataPage("list"),
  "pages/staff/[id].js": dataPage("member"),
  "pages/staff/report.js": dataPage("report", "getStaticProps"),
  "pages/[...slug].js": dataPage("anything"),
});

/** The URLs that show a protected page behind this gate, each with the page's name. */
export async function pagesShown(server, urls, gate) {
  const shown = new Map();
  const waiting = urls.values();
  async function visit() {
    for (const url of waiting) {
      const { body } = await send(server, url, { headers: { ...PAGE_LOAD, "x-gate": gate } });
      const name = /secret-(\w+)/.exec(body)?.[1];
      if (name) shown.set(url, name);
    }
  }
  await Promise.all([visit(), visit(), visit(), visit()]);
  return shown;
}
