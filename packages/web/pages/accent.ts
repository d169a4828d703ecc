// Fits the app's accent colour into our style sheet, so that text stays readable whichever colour it is.

/** WCAG 2.2, success criterion 1.4.3. */
const READABLE = 4.5;

/** @param accent In the form `#rrggbb`. */
export function accentStyle(accent: string): string {
  const on = contrast(accent, "#ffffff") >= READABLE ? "#fff" : "#000";
  const colors = (card: string): string =>
    `:root{--fill:${accent};--on:${on};--accent:${contrast(accent, card) >= READABLE ? accent : "var(--text)"}}`;
  return `${colors("#ffffff")}@media(prefers-color-scheme:dark){${colors("#1a1d24")}}`;
}

function contrast(first: string, second: string): number {
  const ratio = (luminance(first) + 0.05) / (luminance(second) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

/** WCAG 2.2, the definition of relative luminance. */
function luminance(color: string): number {
  const channel = (start: number): number => {
    const value = Number.parseInt(color.slice(start, start + 2), 16) / 255;
    return value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4;
  };
  return 0.2126 * channel(1) + 0.7152 * channel(3) + 0.0722 * channel(5);
}
