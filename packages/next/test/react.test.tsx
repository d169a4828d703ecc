import { withSaml2 } from "next-saml2/plugin";
import {
  Saml2ClientProvider,
  Saml2Provider,
  SignInLink,
  SignOutButton,
  sharePrincipal,
  usePrincipal,
} from "next-saml2/react";
import { renderToStaticMarkup as render } from "react-dom/server";
import { describe, expect, test, vi } from "vitest";
import { USER } from "../../../test-support/parties.js";
import { APP, createApp, signedIn } from "../../web/test/support/app.js";

const attributes = { "urn:oid:0.9.2342.19200300.100.1.3": "<b>sam@example.com", salary: "a-private-value" };

async function principalOf() {
  const app = await createApp();
  const cookie = (await signedIn(app, { attributes })).cookieHeader();
  return app.saml2.getPrincipal(new Request(APP, { headers: { cookie } }));
}

function Greeting() {
  const principal = usePrincipal();
  const shown = principal && [principal.name, ...["email", "salary", "constructor"].map(principal.getFirstAttribute)];
  return <p>{shown ? shown.map(String).join() : "signed out"}</p>;
}

describe("Saml2Provider", () => {
  test("shares the name and the attributes that are asked for, by alias", async () => {
    const page = (
      <Saml2Provider principal={await principalOf()} name attributes={["email", "phone"]}>
        <Greeting />
      </Saml2Provider>
    );
    expect(render(page)).toBe(`<p>${USER},&lt;b&gt;sam@example.com,null,null</p>`);
  });

  test("hands the client component nothing else, and by default nothing at all", async () => {
    const principal = await principalOf();
    expect(Saml2Provider({ principal }).props).toEqual({ data: { name: null, attributes: {} } });
    expect(Saml2Provider({ principal, attributes: ["email"] }).props).toEqual({
      data: { name: null, attributes: { email: ["<b>sam@example.com"] } },
    });
  });

  test("gives null when no one is signed in, and is named when it is missing", () => {
    expect(
      render(
        <Saml2Provider principal={null}>
          <Greeting />
        </Saml2Provider>,
      ),
    ).toBe("<p>signed out</p>");
    expect(() => render(<Greeting />)).toThrow("needs a <Saml2Provider>");
  });
});

describe("in the Pages Router", () => {
  const greet = (principal) =>
    render(
      <Saml2ClientProvider principal={principal}>
        <Greeting />
      </Saml2ClientProvider>,
    );

  test("sharePrincipal gives only what is asked for, and that survives JSON", async () => {
    const principal = await principalOf();
    expect(sharePrincipal(principal)).toStrictEqual({ name: null, attributes: {} });
    const json = JSON.stringify(sharePrincipal(principal, { name: true, attributes: ["email", "phone"] }));
    expect(json).not.toContain(attributes.salary);
    expect(greet(JSON.parse(json))).toBe(`<p>${USER},&lt;b&gt;sam@example.com,null,null</p>`);
  });

  test("a page that shares no one counts as signed out", () => {
    for (const nobody of [sharePrincipal(null), undefined]) expect(greet(nobody)).toBe("<p>signed out</p>");
  });
});

test("SignInLink is a plain anchor that carries the login's options", () => {
  expect(render(<SignInLink />)).toBe('<a rel="nofollow" href="/saml2/authenticate">Sign in</a>');
  expect(
    render(
      <SignInLink registrationId="a/b" returnTo="/x?y=1" forceAuthn className="c">
        Go
      </SignInLink>,
    ),
  ).toBe(
    '<a rel="nofollow" class="c" href="/saml2/authenticate/a%2Fb?returnTo=%2Fx%3Fy%3D1&amp;forceAuthn=true">Go</a>',
  );
});

test("SignOutButton posts a form, with returnTo as text", () => {
  const markup = render(<SignOutButton returnTo={'/"x'} />);
  expect(markup).toMatch(/^<form [^>]*method="post"/);
  expect(markup).toContain('action="/saml2/logout"');
  expect(markup).toContain('name="returnTo" value="/&quot;x"/><button type="submit">Sign out</button>');
});

test("both follow the plugin's paths", () => {
  const { env } = withSaml2({ basePath: "/shop", trailingSlash: true }, { loginUrl: "/in", logoutUrl: "/out" });
  vi.stubEnv("NEXT_SAML2_PATHS", env.NEXT_SAML2_PATHS);
  expect(render(<SignInLink />)).toContain('href="/shop/in/"');
  expect(render(<SignOutButton />)).toContain('action="/shop/out/"');
});
