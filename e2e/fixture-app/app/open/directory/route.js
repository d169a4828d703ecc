import { directory } from "@/directory";

/** Stands for the app's admin code: it configures a registration, and answers with a new token. */
export async function POST(request) {
  const { id, ...configuration } = await request.json();
  await directory.configure(id, configuration);
  return Response.json(await directory.createToken(id));
}
