import type { Saml2Connection } from "next-saml2/connections";
import { requireStaff } from "@/lib/demo";
import { connections } from "@/sso";
import { setEnabled } from "./actions";
import { InviteForm } from "./invite-form";

export const metadata = { title: "Customers" };

const STATUS = { pending: "Not set up yet", active: "Active", disabled: "Disabled" };

async function Customer({ id, name, status, domains }: Saml2Connection) {
  const history = await connections.history(id, { limit: 5 });
  return (
    <section aria-label={name}>
      <h2>
        {name} <span className="badge">{STATUS[status]}</span>
      </h2>
      <p>{domains.join(", ") || "No domain is proved yet."}</p>
      <details>
        <summary>Latest history</summary>
        <ul className="rows">
          {history.map((entry) => (
            <li key={entry.id}>
              {entry.summary} {entry.user && <span className="badge">{entry.user}</span>}
            </li>
          ))}
        </ul>
      </details>
      <div className="actions">
        <form action={setEnabled.bind(null, id, status === "disabled")}>
          <button type="submit" className="quiet">
            {status === "disabled" ? "Enable" : "Disable"}
          </button>
        </form>
        <InviteForm>
          <button type="submit" className="quiet" name="id" value={id}>
            Make a new link
          </button>
        </InviteForm>
      </div>
    </section>
  );
}

export default async function Staff() {
  await requireStaff();
  return (
    <>
      <h1>Customers</h1>
      <p className="notice">
        This page is for the app’s own staff. Only this demonstration leaves it open to everyone.
      </p>
      <section>
        <InviteForm>
          <label>
            Customer’s name <input name="name" required maxLength={200} placeholder="Acme" />
          </label>
          <button type="submit">Add customer</button>
        </InviteForm>
      </section>
      {(await connections.list()).map((customer) => (
        <Customer key={customer.id} {...customer} />
      ))}
    </>
  );
}
