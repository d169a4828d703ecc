import { cookies } from "next/headers";
import { createSaml2RouteHandler } from "next-saml2/route";
import { directoryForLogins } from "@/directory";
import { saml2 } from "@/saml2";

/** A login to `?forget=HOW` deletes the cookie `guest` in that way. Any use of `cookies()` makes Next.js rewrite ours. */
async function onSuccess({ returnTo }) {
  const how = new URLSearchParams(returnTo.split("?")[1]).get("forget");
  if (!how) return undefined;
  const jar = await cookies();
  jar.set("member", "1");
  if (how === "cookies") return void jar.set("guest", "", { maxAge: 0 });
  return new Response(null, {
    status: 303,
    headers: { location: returnTo, "set-cookie": "guest=; Path=/; Max-Age=0" },
  });
}

export const { GET, POST } = createSaml2RouteHandler(saml2, {
  registrations: JSON.parse(process.env.FIXTURE_REGISTRATIONS ?? "{}"),
  directory: directoryForLogins,
  authoritiesMapper: (principal) => (principal.getAttribute("groups")?.includes("admins") ? ["ROLE_ADMIN"] : []),
  keepFragment: process.env.FIXTURE_KEEP_FRAGMENT === "1",
  onSuccess,
  onEvent: ({ type }) => console.log(`event: ${type}`),
});
