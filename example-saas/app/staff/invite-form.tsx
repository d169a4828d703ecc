"use client";

import { type ReactNode, useActionState } from "react";
import { invite } from "./actions";

/** A link is shown once, since only its hash is stored. */
export function InviteForm({ children }: { children: ReactNode }) {
  const [invitation, action] = useActionState(invite, undefined);
  return (
    <form action={action}>
      {children}
      <output>
        {invitation && "problem" in invitation && invitation.problem}
        {invitation && "url" in invitation && (
          <a href={invitation.url} target="_blank" rel="noopener">
            Open the set-up link for {invitation.name}
          </a>
        )}
      </output>
    </form>
  );
}
