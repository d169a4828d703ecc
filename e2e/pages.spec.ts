import { fileURLToPath } from "node:url";
import { expect, test } from "@playwright/test";
import { generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import { freePort } from "../test-support/system.js";
import { endpointsOf, registrationFor, startFixture } from "./support/apps.js";
import { expectAccessible, expectStrictPolicyKept, watchPolicy } from "./support/audit.js";
import { click, expectTitle, expectUser, follow } from "./support/browser.js";
import { ALICE, BOB, chooseUser, expectIdpPrompt } from "./support/development-idp.js";
import { PAGE_LOAD } from "./support/http.js";
import { closeAfterAll } from "./support/keep.js";
import { newSecret, startServer } from "./support/server.js";

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32"><circle cx="16" cy="16" r="16" fill="teal"/></svg>';
const LOOK = { appName: "Sample shop", accentColor: "#0b7285", logoUrl: `data:image/svg+xml;base64,${btoa(LOGO)}` };

const keep = closeAfterAll();
let idp;
let app;
let development;

test.beforeAll(async () => {
  idp = await keep(startDevelopmentIdp());
  app = await keep(
    startFixture(
      {
        staff: registrationFor(idp, { displayName: "Staff", credential: generateCredential() }),
        partners: registrationFor(idp, { displayName: "Partners & <guests>", authnRequest: { binding: "post" } }),
        customer: registrationFor(idp, { domains: ["customer.example"] }),
      },
      { env: { FIXTURE_PAGES: JSON.stringify(LOOK) } },
    ),
  );
  const port = await freePort();
  const env = {
    NODE_ENV: "development",
    SAML2_BASE_URL: `http://localhost:${port}`,
    SAML2_SESSION_SECRET: newSecret(),
    SAML2_IDP_METADATA_URL: idp.metadataUrl,
  };
  const script = fileURLToPath(new URL("support/development-route.mjs", import.meta.url));
  development = await keep(startServer([script], { port, env }));
});

/** Presses the button of each form that would have submitted itself. */
async function proceed(page, ...titles) {
  for (const title of titles) {
    await expectTitle(page, title);
    await click(page, "Continue");
  }
}

const openIdp = (page, { url } = app, id = "staff") => page.goto(`${url}/saml2/authenticate/${id}`);

async function answer(page, user?, changes?) {
  await chooseUser(page, user, changes);
  await proceed(page, "Back to the app", "Signing in");
}

async function signIn(page, user = ALICE) {
  await openIdp(page);
  await answer(page, user);
  await expectUser(page, user);
}

async function signOut(page) {
  await click(page, "Sign out");
  await expectUser(page, "nobody");
}

async function signInAgain(page) {
  await follow(page, "Sign in again");
  await expectIdpPrompt(page);
}

/** How to reach each page that we serve, and how to do what it is for. */
const PAGES = {
  picker: {
    title: "Sign in",
    open: (page) => page.goto(`${app.url}/saml2/authenticate?loginHint=sample@unknown.example`),
    async use(page) {
      await page.getByLabel("Work e-mail address").fill("sample@customer.example");
      await click(page, "Continue");
      await expectIdpPrompt(page);
    },
  },
  "self-submitting form": {
    title: "Signing in",
    open: (page) => openIdp(page, app, "partners"),
    async use(page) {
      await click(page, "Continue");
      await expectIdpPrompt(page);
    },
  },
  "account switch": {
    title: "Switch accounts?",
    async open(page) {
      await signIn(page);
      const link = `<a href="${app.url}/saml2/authenticate/customer">Elsewhere</a>`;
      await page.route(`${idp.url}/link`, (route) => route.fulfill({ contentType: "text/html", body: link }));
      await page.goto(`${idp.url}/link`);
      await follow(page, "Elsewhere");
    },
    async use(page) {
      await follow(page, "Sign in through customer");
      await expectIdpPrompt(page);
    },
  },
  "error page": {
    title: "Sign-in failed",
    async open(page) {
      await openIdp(page);
      await answer(page, ALICE, { Response: "expired" });
    },
    use: signInAgain,
  },
  "sign-out error page": {
    title: "Sign-out did not complete",
    async open(page) {
      await signIn(page);
      // An answer from the IdP, to a sign-out that this browser never began.
      await page.goto(`${endpointsOf(app.url, "staff").sloUrl}?SAMLResponse=damaged`);
    },
    async use(page) {
      await follow(page, "Back to the app");
      await expectUser(page, ALICE);
    },
  },
  "page for another site's frame": {
    title: "Open this app in its own window",
    // On its own, so that it can be examined. tabs.spec.ts has it in real frames.
    async open(page) {
      const url = `${app.url}/saml2/authenticate/staff?returnTo=/private`;
      const headers = { ...PAGE_LOAD, "sec-fetch-dest": "iframe", "sec-fetch-site": "cross-site" };
      await page.route(url, async (route) => route.fulfill({ response: await route.fetch({ headers }) }));
      await page.goto(url);
    },
    async use(page) {
      const [opened] = await Promise.all([page.context().waitForEvent("page"), follow(page, "Open in a new window")]);
      await expectTitle(opened, "Sign in");
    },
  },
  "development checklist": {
    title: "Sign-in failed",
    async open(page) {
      await openIdp(page, development, "idp");
      await answer(page, ALICE, { Response: "wrong-audience" });
    },
    async use(page) {
      const failed = page.getByRole("listitem").first();
      await expect(failed).toContainText("audience_mismatch");
      await expect(failed.locator("dt")).toHaveText(["Expected", "Received", "Fix"]);
      await expect(failed).toContainText("https://another-app.example/saml");
      await signInAgain(page);
    },
  },
  "page for a form without a session": {
    title: "Sign-in required",
    async open(page) {
      const body = '<form method="post" action="/private"><button>Save</button></form>';
      await page.route(`${app.url}/form`, (route) => route.fulfill({ contentType: "text/html", body }));
      await page.goto(`${app.url}/form`);
      await click(page, "Save");
    },
    async use(page) {
      await follow(page, "Sign in");
      await follow(page, "Staff");
      await answer(page);
      await expect(page).toHaveURL(`${app.url}/form`);
    },
  },
  "403 page": {
    title: "You do not have access",
    async open(page) {
      await signIn(page, BOB);
      await page.goto(`${app.url}/admin`);
    },
    use: signOut,
  },
  "sign-out confirmation": {
    title: "Sign out",
    async open(page) {
      await signIn(page);
      await page.goto(`${app.url}/saml2/logout`);
    },
    use: signOut,
  },
  "IdP's sign-in page": {
    title: "Development IdP",
    open: (page) => openIdp(page),
    async use(page) {
      await answer(page, BOB);
      await expectUser(page, BOB);
    },
  },
  "IdP's user editor": {
    title: "Development IdP",
    async open(page) {
      await openIdp(page);
      for (const summary of ["Edit a user", "Change the response"]) await page.getByText(summary).click();
    },
    async use(page) {
      await page.getByLabel("NameID").fill("sample");
      await click(page, "Sign in as this user");
      await proceed(page, "Back to the app", "Signing in");
      await expectUser(page, "sample");
    },
  },
  "IdP's XML page": {
    title: "The SAML response",
    async open(page) {
      await openIdp(page);
      await chooseUser(page, ALICE, { Sending: "xml" });
    },
    async use(page) {
      await click(page, "Send it");
      await proceed(page, "Signing in");
      await expectUser(page, ALICE);
    },
  },
  "IdP's home page": {
    title: "Development IdP",
    async open(page) {
      await signIn(page);
      await page.goto(idp.url);
    },
    async use(page) {
      await page.getByRole("button", { name: "Sign out" }).first().click();
      await expectTitle(page, "Signed out");
    },
  },
  "IdP's message page": {
    title: "Not found",
    open: (page) => page.goto(`${idp.url}/missing`),
    async use(page) {
      await follow(page, "Go to the IdP's home page");
      await expectTitle(page, "Development IdP");
    },
  },
};

for (const [name, { title, open, use }] of Object.entries(PAGES)) {
  test(`the ${name} works without JavaScript`, async ({ browser }) => {
    const page = await keep(browser.newPage({ javaScriptEnabled: false }));
    await open(page);
    await expectTitle(page, title);
    await use(page);
  });

  test(`the ${name} keeps to a strict policy and is accessible`, async ({ page }) => {
    const violations = await watchPolicy(page);
    // Holds the forms that submit themselves, so that they can be examined. Their script still runs.
    await page.addInitScript(() => {
      HTMLFormElement.prototype.submit = () => {};
    });
    await open(page);
    await expectTitle(page, title);
    await expectStrictPolicyKept(page, violations);
    await expectAccessible(page, name.replace(/\W+/g, "-"));
  });
}

test("with keepFragment, a link's fragment survives the login", async ({ page }) => {
  const { url } = await keep(startFixture({ idp: registrationFor(idp) }, { env: { FIXTURE_KEEP_FRAGMENT: "1" } }));
  for (const path of ["/private?id=7#part-3", "/open/page#/a?b=1&c=%20+d"]) {
    await page.context().clearCookies();
    await page.goto(url + path, { waitUntil: "commit" });
    await chooseUser(page);
    await expectUser(page, ALICE);
    expect(page.url()).toBe(url + path);
  }
});
