// The locales that an app puts at the start of its URLs, as far as its source spells them out.
import { type App, gateFiles, has, PAGE_EXTENSIONS, read, sourceFiles } from "./layout.js";
import { literalOf, parseModule, valueNamed } from "./syntax.js";

/** Where next-intl's guides and Next.js's own keep the list. */
const USUAL_NAMES = ["i18n", "i18n-config", "i18n.config", "routing", "navigation", "config"];

export function findLocales(app: App): string[] {
  const usual = [...new Set([app.source, ""])].flatMap((folder) => [
    ...sourceFiles(app, `${folder}i18n`),
    ...USUAL_NAMES.flatMap((name) => PAGE_EXTENSIONS.map((extension) => `${folder}${name}.${extension}`)),
  ]);
  // The middleware comes last, since the list that it gives our gate may be the one that is incomplete.
  for (const file of [...usual, ...gateFiles(app)].filter((candidate) => has(app, candidate))) {
    const program = parseModule(file, read(app, file));
    const locales = program && literalOf(valueNamed(program, "locales"));
    if (Array.isArray(locales) && locales.length > 0 && locales.every((locale) => typeof locale === "string"))
      return locales;
  }
  return [];
}
