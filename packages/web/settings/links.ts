// Shortens a link that is too long to carry through a login.

const MAX_LINK_LENGTH = 2000;

/** Punctuation that means the same in a query whether it is escaped or not. Next.js shows us all of it escaped. */
const NEEDLESS_ESCAPE = /%(2[1489ACF]|3A|40|5[BD]|7E)/gi;

export function withFewerEscapes(link: string): string {
  return link.replace(
    /^([^?#]*)(\?[^#]*)/,
    (_, path, query) => path + query.replace(NEEDLESS_ESCAPE, decodeURIComponent),
  );
}

/** The forms of a link that are short enough, best first: as it is, with fewer escapes, and its path alone. */
export function shortForms(link: string): string[] {
  return [link, withFewerEscapes(link), link.replace(/[?#].*/s, "")].filter(({ length }) => length <= MAX_LINK_LENGTH);
}
