// What a new gate should leave public: the home page, the files in public/, and the metadata routes.
import path from "node:path";
import { type App, filesUnder, PAGE_EXTENSIONS, read } from "../app/layout.js";
import { appRoutes, isDynamic, serves, stemOf, urlOfFolder } from "../app/routes.js";

/** Browsers and crawlers ask for these whether or not the app has them. */
const ALWAYS_ASKED_FOR = ["/favicon.ico", "/robots.txt"];
/** Metadata routes that an app has written as plain route handlers or pages. */
const HANDWRITTEN = /^\/(favicon\.ico|robots\.txt|sitemap\.xml|manifest\.(json|webmanifest))$/;

/** Next.js's file conventions. `generated` is what the URL ends in when code makes the file. */
const CONVENTIONS = [
  { name: /^favicon$/, endings: /^\.ico$/, topOnly: true },
  { name: /^robots$/, endings: /^\.txt$/, generated: ".txt", topOnly: true },
  { name: /^manifest$/, endings: /^\.(json|webmanifest)$/, generated: ".webmanifest", topOnly: true },
  { name: /^sitemap$/, endings: /^\.xml$/, generated: ".xml" },
  { name: /^(apple-)?icon\d?$/, endings: /^\.(ico|jpe?g|png|svg)$/, generated: "" },
  // Further down, such an image may show what its protected page holds.
  { name: /^(opengraph|twitter)-image\d?$/, endings: /^\.(gif|jpe?g|png)$/, generated: "", topOnly: true },
];

/** Within a route group or slot, Next.js adds the djb2 hash of the folder to an image's name. */
function groupSuffix(folder: string): string {
  if (!/\/[(@]/.test(folder)) return "";
  const hash = folder.split("").reduce((sum, unit) => (sum * 33 + unit.charCodeAt(0)) >>> 0, 5381);
  return `-${hash.toString(36).slice(0, 6)}`;
}

function metadataUrl(app: App, file: string, extensions: readonly string[]): string | undefined {
  const { dir, name: staticName, ext } = path.posix.parse(file);
  const stem = stemOf(file, extensions);
  const name = stem ?? staticName;
  const convention = CONVENTIONS.find((candidate) => candidate.name.test(name));
  const folder = urlOfFolder(app, dir);
  if (!convention || !folder || isDynamic(folder) || (convention.topOnly && folder !== "/")) return undefined;
  const ending = stem ? convention.generated : convention.endings.exec(ext)?.[0];
  // These two make a URL for each id that they return, which only running them could tell.
  if (ending === undefined || (stem && /\bgenerate(Sitemaps|ImageMetadata)\b/.test(read(app, file)))) return undefined;
  const suffix = name === "sitemap" ? "" : groupSuffix(dir.slice(app.appFolder.length));
  return path.posix.join(folder, name + suffix + ending);
}

/** A pattern that matches this path and no other. */
function toPattern(url: string): string {
  const spelled = /[%#?]/.test(url) ? url.split("/").map(encodeURIComponent).join("/") : url;
  return spelled.replace(/[:*+?(){}[\]\\]/g, "\\$&");
}

export function publicPaths(app: App, extensions: readonly string[] = PAGE_EXTENSIONS): string[] {
  const routes = appRoutes(app, extensions).map(({ route }) => route);
  const urls = [
    "/",
    ...filesUnder(app, "public").map((file) => file.slice("public".length)),
    ...filesUnder(app, app.appFolder).flatMap((file) => metadataUrl(app, file, extensions) ?? []),
    ...routes.filter((route) => HANDWRITTEN.test(route)),
    // A 404 suits them better than a 401, unless a page such as /[slug] would answer.
    ...ALWAYS_ASKED_FOR.filter((url) => !routes.some((route) => serves(route, url))),
  ];
  return [...new Set(urls)].sort().map(toPattern);
}
