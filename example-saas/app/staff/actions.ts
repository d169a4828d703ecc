"use server";

import { revalidatePath } from "next/cache";
import { requireStaff } from "@/lib/demo";
import { connections } from "@/sso";

export type Invitation = { name: string; url: string } | { problem: string } | undefined;

/** Makes a set-up link, for the customer with this id or for a new one with this name. */
export async function invite(_: Invitation, form: FormData): Promise<Invitation> {
  await requireStaff();
  const [id, name] = [form.get("id"), String(form.get("name") ?? "").trim()];
  const customer = id ? await connections.get(String(id)) : name && (await connections.create({ name }));
  if (!customer) return { problem: id ? "That customer is gone." : "Enter the customer’s name." };
  revalidatePath("/staff");
  return { name: customer.name, url: (await connections.createSetupLink(customer.id)).url };
}

export async function setEnabled(id: string, enabled: boolean): Promise<void> {
  await requireStaff();
  await (enabled ? connections.enable(id) : connections.disable(id));
  revalidatePath("/staff");
}
