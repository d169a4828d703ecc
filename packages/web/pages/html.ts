/** Finished HTML. Only this passes through `html` unescaped. */
export class Html {
  constructor(readonly text: string) {}
}

type Value = Html | string | number | false | null | undefined;

/** The one writer of our pages. Values go only in text or in double-quoted attributes. */
export function html(strings: TemplateStringsArray, ...values: (Value | readonly Value[])[]): Html {
  const write = (value: Value): string =>
    value instanceof Html
      ? value.text
      : value === 0
        ? "0"
        : String(value || "").replace(/[&<>"'\r]/g, (c) => `&#${c.charCodeAt(0)};`);
  return new Html(
    strings.reduce((text, string, index) => text + [values[index - 1]].flat().map(write).join("") + string),
  );
}
