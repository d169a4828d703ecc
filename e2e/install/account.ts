import { expect } from "@playwright/test";
import { ALICE, expectIdpPrompt, signIn } from "../support/development-idp.js";

/** A page with no check, and one that uses `requirePrincipal` on the server and next-saml2/react in the browser. */
export function accountFiles(appFolder, instance) {
  return {
    [`${appFolder}/plain/page.tsx`]: "export default function Page() { return <h1>Plain page</h1>; }",
    [`${appFolder}/account/page.tsx`]: `import { Saml2Provider, SignOutButton } from "next-saml2/react";
import { Suspense } from "react";
import { requirePrincipal } from "${instance}";
import { Greeting } from "./greeting";

async function Account() {
  const principal = await requirePrincipal();
  return (
    <Saml2Provider principal={principal} attributes={["givenName"]}>
      <h1>Account of {principal.name}</h1>
      <Greeting />
      <SignOutButton returnTo="/account" />
    </Saml2Provider>
  );
}

export default function Page() {
  return <Suspense><Account /></Suspense>;
}`,
    [`${appFolder}/account/greeting.tsx`]: `"use client";
import { usePrincipal } from "next-saml2/react";
import { useEffect, useState } from "react";

export function Greeting() {
  const principal = usePrincipal();
  const [greeting, setGreeting] = useState("");
  useEffect(() => setGreeting(\`Hello, \${principal?.attributes.givenName?.[0]}\`), [principal]);
  return <p>{greeting}</p>;
}`,
  };
}

export async function signInAndOut(page, url) {
  // This page has no check of its own, so only the gate can refuse it.
  const fetched = await page.request.get(`${url}/plain`, { headers: { "sec-fetch-mode": "cors" }, maxRedirects: 0 });
  expect(fetched.status()).toBe(401);

  await signIn(page, `${url}/account`);
  await expect(page.getByRole("heading", { name: `Account of ${ALICE}` })).toBeVisible();
  await expect(page.getByText("Hello, Alice")).toBeVisible();
  await page.getByRole("button", { name: "Sign out" }).click();
  await expectIdpPrompt(page);
}
