import { revalidatePath } from "next/cache";
import { requireStaff } from "@/lib/demo";
import { standInRecords } from "@/lib/dns";

export const metadata = { title: "Stand-in for DNS" };

async function publish(form: FormData): Promise<void> {
  "use server";
  await requireStaff();
  standInRecords.set(String(form.get("name")).trim(), String(form.get("value")).trim());
  revalidatePath("/dns");
}

export default async function Dns() {
  await requireStaff();
  return (
    <>
      <h1>Stand-in for DNS</h1>
      <p className="notice">
        This is not real DNS. A customer creates the record where their domain is managed. Since you do not own
        example.com, this demonstration looks records up here instead.
      </p>
      <section>
        <form action={publish}>
          <label>
            Name <input name="name" required spellCheck={false} />
          </label>
          <label>
            Value <input name="value" required spellCheck={false} />
          </label>
          <button type="submit">Add TXT record</button>
        </form>
        <ul className="rows">
          {[...standInRecords].map(([name, value]) => (
            <li key={name}>
              <code>{name}</code> <code>{value}</code>
            </li>
          ))}
        </ul>
      </section>
    </>
  );
}
