// Makes URLs out of all that Next.js's router may take off a path, in every order.

/** Paths of the app's protected pages, and paths that the gate leaves open but that a dynamic page might take. */
const TARGETS = ["/admin", "/staff/list", "/staff/7", "/acme/site/settings", "/settings", "/a/missing.js"];
const RARE_TARGETS = ["/staff/report", "/api/staff", "/%61dmin", "/st%61ff/list", "/ADMIN", "/saml2/metadata/settings"];
/** Next.js tidies these into an open path before the gate sees them. */
const DISGUISES = [
  ...["/staff/...rsc", "/staff/%2e%2e.rsc", "/staff/..", "/staff/%2E%2e", "/staff/7/../..", "/index/site/settings"],
  ...["/_next/../about", "/_nextra/../about", "/_next/a/../../staff/..", "/about.rsc.json"],
  ...["/about.rsc", "/saml2/metadata.rsc", "/a/../about", "/a/../_next/static/a.js", "/./about", "/a\\..\\about"],
];
const ENDINGS = ["", "/", ".json", ".json/", ".rsc", ".prefetch.rsc", ".segments/_full.segment.rsc"];

function sequencesOf(parts, length) {
  if (length === 0) return [""];
  return ["", ...parts.flatMap((part) => sequencesOf(parts, length - 1).map((rest) => part + rest))];
}

export function spellingsFor({ basePath = "", assetPrefix = "", trailingSlash = false, i18n = undefined }, buildId) {
  const data = `/_next/data/${buildId}`;
  const assets = assetPrefix && new URL(assetPrefix, "http://localhost").pathname;
  const inner = assets.startsWith(`${basePath}/`) ? assets.slice(basePath.length) : assets;
  const common = [data, "/_next/static", ...(inner ? [inner] : []), ...(i18n ? ["/fr"] : [])];
  const rare = [
    ...["/index", "/_next/data/stale", `/_NEXT/data/${buildId}`, `/%5Fnext/data/${buildId}`],
    ...(inner ? [inner.toUpperCase()] : []),
    ...(i18n ? ["/en", "/FR", "/%66r"] : []),
    ...(basePath ? [basePath] : []),
  ];

  /** Each data prefix takes a `.json` off the end. */
  function usualEnding(prefix) {
    return ".json".repeat(prefix.split("/data/").length - 1) || (trailingSlash ? "/" : "");
  }
  const ended = (prefixes, targets) => prefixes.flatMap((p) => targets.map((target) => p + target + usualEnding(p)));
  const withOneRare = rare.flatMap((part) => ["", ...common].flatMap((other) => [part + other, other + part]));
  const paths = [
    ...ended([...sequencesOf(common, 3), ...withOneRare], TARGETS),
    ...ended(sequencesOf(common, 2), [...RARE_TARGETS, ...DISGUISES]),
    ...sequencesOf(common, 1).flatMap((p) => TARGETS.flatMap((target) => ENDINGS.map((end) => p + target + end))),
  ];
  // An assetPrefix may stand in the place of basePath.
  const outside = paths.filter((path) => inner && path.toLowerCase().startsWith(inner));
  return [...new Set([...paths.map((path) => basePath + path), ...outside])];
}
