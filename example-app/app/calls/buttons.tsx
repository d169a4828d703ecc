"use client";

import { unstable_rethrow } from "next/navigation";
import { useActionState } from "react";

export function ActionButton({ action, children }: { action: () => Promise<string>; children: string }) {
  const [answer, run] = useActionState(async () => {
    try {
      return await action();
    } catch (error) {
      // A 401, a 403 or a redirect is for Next.js to show. Any other error would replace the whole page.
      unstable_rethrow(error);
      return "That did not go through. Check your connection, and try again.";
    }
  }, "");
  return (
    <form className="trial" action={run}>
      <button className="button quiet" type="submit">
        {children}
      </button>
      <output>{answer}</output>
    </form>
  );
}

export function FetchButton({ url }: { url: string }) {
  async function call(): Promise<string> {
    const response = await fetch(url);
    return `${response.status} ${await response.text()}`;
  }
  return <ActionButton action={call}>{`Fetch ${url}`}</ActionButton>;
}
