import { Facts, Tags } from "@/components/facts";
import { Heading } from "@/components/heading";
import { Snippet } from "@/components/snippet";
import { getAuthentication, requirePrincipal } from "@/saml2";

export const metadata = { title: "Admin" };

export default async function Admin() {
  // Anyone else gets forbidden.tsx. A rule in the gate would refuse them too, but with the library's own 403 page.
  const principal = await requirePrincipal({ authority: "ROLE_ADMIN" });
  const authentication = await getAuthentication();
  return (
    <>
      <Heading label="Needs ROLE_ADMIN" title="Administration">
        At login, the app turns the identity provider’s groups into authorities of its own. This page asks for one, and
        keeps everyone else out.
      </Heading>
      <div className="columns">
        <section className="card" aria-labelledby="why">
          <h2 id="why">Why you were let in</h2>
          <Facts
            entries={[
              ["Name", principal.name],
              ["Groups", <Tags key="groups" values={principal.getAttribute("groups") ?? []} />],
              ["Authorities", <Tags key="authorities" values={authentication?.authorities ?? []} />],
            ]}
          />
        </section>
        <Snippet caption="What this page asks for">{`await requirePrincipal({
  authority: "ROLE_ADMIN",
});`}</Snippet>
      </div>
    </>
  );
}
