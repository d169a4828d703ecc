import { SignOutButton } from "next-saml2/react";
import { saml2 } from "../../saml2";

export default async function Page() {
  const { name } = await saml2.requirePrincipal();
  return (
    <main>
      <p data-testid="user">{name}</p>
      <SignOutButton />
    </main>
  );
}
