// The pieces of HTML that the set-up pages share.
import { type Html, html } from "../../web/pages/html.js";

export type Tone = "good" | "warn" | "bad" | "neutral";
type Content = Html | string | false | null | undefined;

export function badge(tone: Tone, label: string): Html {
  return html`<span class="badge ${tone}">${label}</span>`;
}

export function note(tone: Tone, content: Content): Html {
  return html`<div class="note ${tone}">${content}</div>`;
}

export function card(title: Content, content: Content, aside?: Content): Html {
  return html`<section class="card"><div class="heading"><h2>${title}</h2>${aside}</div>${content}</section>`;
}

/** A form that posts to its own page. */
export function form(action: string, content: Content, hidden: Readonly<Record<string, string>> = {}): Html {
  const fields = Object.entries({ do: action, ...hidden }).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`,
  );
  return html`<form method="post">${fields}${content}</form>`;
}

/** The same, for a form with a file. */
export function uploadForm(action: string, content: Content): Html {
  return html`<form method="post" enctype="multipart/form-data"><input type="hidden" name="do" value="${action}">${content}</form>`;
}

/** @param about Tells it from others with the same label, for a screen reader. */
export function button(label: string, style: "primary" | "plain" | "plain danger" = "primary", about?: string): Html {
  return html`<button type="submit" class="${style}">${label}${about && html`<span class="unseen"> ${about}</span>`}</button>`;
}

export function linkButton(href: string, label: string, style: "primary" | "plain" = "primary"): Html {
  return html`<a class="button ${style}" href="${href}">${label}</a>`;
}

export function actions(...items: Content[]): Html {
  return html`<div class="actions">${items}</div>`;
}

/** @param control Gets the attributes that tie it to its label and hint. */
export function field(
  name: string,
  label: string,
  hint: string | undefined,
  control: (attributes: Html) => Html,
): Html {
  const attributes = html`id="${name}" name="${name}"${hint && html` aria-describedby="${name}-hint"`}`;
  return html`<div class="field"><label for="${name}">${label}</label>${control(attributes)}${hint && html`<small id="${name}-hint">${hint}</small>`}</div>`;
}

export function input(value: string, more?: Html): (attributes: Html) => Html {
  return (attributes) =>
    html`<input ${attributes} value="${value}" autocomplete="off" autocapitalize="none" spellcheck="false" ${more}>`;
}

export function select(
  options: readonly (readonly [value: string, label: string])[],
  chosen = "",
): (attributes: Html) => Html {
  const items = options.map(
    ([value, label]) => html`<option value="${value}"${value === chosen && html` selected`}>${label}</option>`,
  );
  return (attributes) => html`<select ${attributes}>${items}</select>`;
}

export function suggestions(id: string, values: readonly string[]): Html {
  return html`<datalist id="${id}">${values.map((value) => html`<option value="${value}"></option>`)}</datalist>`;
}

export function checkbox(name: string, checked: boolean, label: string, hint?: string): Html {
  return html`<label class="check"><input type="checkbox" name="${name}" value="yes"${checked && html` checked`}><span>${label}${hint && html`<small>${hint}</small>`}</span></label>`;
}

/** A value to enter elsewhere. One click selects it, and the script shows the button. */
export function copyable(value: string, label: string): Html {
  return html`<span class="copy"><code>${value}</code><button type="button" class="plain" hidden data-copy><span aria-live="polite">Copy</span><span class="unseen"> ${label}</span></button></span>`;
}

export function facts(
  rows: readonly (readonly [label: string, value: Content | readonly Content[]] | false | undefined)[],
): Html {
  return html`<dl>${rows.map((row) => row && html`<div><dt>${row[0]}</dt><dd>${row[1]}</dd></div>`)}</dl>`;
}

export function rows(items: readonly Html[], whenEmpty: string): Html {
  return items.length > 0
    ? html`<ul class="rows">${items.map((item) => html`<li>${item}</li>`)}</ul>`
    : html`<p class="empty">${whenEmpty}</p>`;
}

export function chips(values: readonly string[], whenEmpty = "None"): Html {
  return values.length > 0
    ? html`<span class="chips">${values.map((value) => html`<code>${value}</code> `)}</span>`
    : html`<span class="soft">${whenEmpty}</span>`;
}

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });

export function day(date: Date): string {
  return Number.isNaN(date.getTime()) ? "an unreadable date" : DAY.format(date);
}

export function moment(date: Date): Html {
  return html`<time datetime="${date.toISOString()}">${day(date)}, ${date.toISOString().slice(11, 19)} UTC</time>`;
}
