"use client";

import Link from "next/link";
import { usePathname } from "next/navigation";
import { SignInLink, usePrincipal } from "next-saml2/react";
import { Heading } from "@/components/heading";

export default function Forbidden() {
  const principal = usePrincipal();
  const pathname = usePathname();
  return (
    <>
      <Heading label="403" title="That is for administrators">
        You are signed in as {principal?.name}. That account lacks ROLE_ADMIN, which comes with the group “admins”.
      </Heading>
      <p className="actions">
        <Link className="button" href="/profile">
          See your groups
        </Link>
        <SignInLink className="button quiet" returnTo={pathname} forceAuthn>
          Use another account
        </SignInLink>
      </p>
    </>
  );
}
