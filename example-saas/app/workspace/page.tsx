import { getAuthentication, requirePrincipal } from "@/saml2";
import { connections, directory } from "@/sso";

export const metadata = { title: "Workspace" };

export default async function Workspace() {
  // Each customer's IdP can assert any name, so every query is scoped by the registration's id.
  const { name, relyingPartyRegistrationId: customerId } = await requirePrincipal();
  const [authentication, customer, { users }] = await Promise.all([
    getAuthentication(),
    connections.get(customerId),
    directory.listUsers(customerId),
  ]);
  return (
    <>
      <h1>{customer?.name}</h1>
      <p className="lead">
        You are signed in as <strong data-testid="user">{name}</strong>
        {authentication?.authorities.includes("ROLE_ADMIN") && ", an administrator"}.
      </p>
      <section>
        <h2>People</h2>
        {users.length === 0 && <p>Your identity provider has not provisioned anyone yet.</p>}
        <ul className="rows">
          {users.map(({ id, userName, active }) => (
            <li key={id}>
              {userName} <span className="badge">{active ? "Active" : "Has left"}</span>
            </li>
          ))}
        </ul>
      </section>
    </>
  );
}
