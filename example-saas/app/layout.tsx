import type { Metadata } from "next";
import { Saml2Provider, SignInLink, SignOutButton } from "next-saml2/react";
import type { ReactNode } from "react";
import { getPrincipal } from "@/saml2";
import "./globals.css";

export const metadata: Metadata = { title: { default: "Ledger", template: "%s · Ledger" } };

export default async function RootLayout({ children }: { children: ReactNode }) {
  const principal = await getPrincipal();
  return (
    <html lang="en">
      <body>
        <Saml2Provider principal={principal}>
          <header>
            <nav aria-label="Pages">
              <a className="brand" href="/">
                Ledger
              </a>
              <a href="/workspace">Workspace</a>
              <a href="/staff">Customers</a>
              <a href="/dns">Stand-in DNS</a>
            </nav>
            {principal ? <SignOutButton className="quiet" /> : <SignInLink className="button" returnTo="/workspace" />}
          </header>
          <main>{children}</main>
          <footer>
            Ledger is a made-up product. Its source is in <code>example-saas/</code>.
          </footer>
        </Saml2Provider>
      </body>
    </html>
  );
}
