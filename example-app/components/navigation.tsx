"use client";

import Link from "next/link";
import { usePathname } from "next/navigation";

const PAGES = { "/profile": "Profile", "/admin": "Admin", "/step-up": "Step-up", "/calls": "Calls" };

/** After a refused action, Next.js shows its 401 or 403 page until the path changes or the page loads again. */
function reload(event: { preventDefault(): void }) {
  event.preventDefault();
  location.reload();
}

export function Navigation() {
  const pathname = usePathname();
  return (
    <nav aria-label="Main">
      {Object.entries(PAGES).map(([href, label]) => (
        <Link key={href} href={href} {...(href === pathname && { "aria-current": "page", onNavigate: reload })}>
          {label}
        </Link>
      ))}
    </nav>
  );
}
