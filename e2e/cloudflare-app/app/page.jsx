import { saml2 } from "../saml2";

export default async function Page() {
  return <p data-testid="user">{(await saml2.getPrincipal())?.name ?? "nobody"}</p>;
}
