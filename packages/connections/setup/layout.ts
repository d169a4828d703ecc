// The frame around a visit's pages: whose they are, and the way to the others.
import { isLoopback } from "../../core/http/urls.js";
import { type Html, html } from "../../web/pages/html.js";
import { type Page, page } from "../../web/pages/page.js";
import type { Site } from "../../web/settings/site.js";
import { badge, button } from "./parts.js";
import type { Section, Visitor } from "./section.js";
import { SCRIPT, STYLE } from "./style.js";

/** A page with the app's name and look, whose address no other site hears of. */
export async function privatePage(site: Site, content: Page): Promise<Response> {
  const response = await page(content, site.branding);
  // Elsewhere a browser sends no fetch metadata, and without a referrer its forms would name no origin.
  if (site.secure || isLoopback(new URL(site.origin))) response.headers.set("referrer-policy", "no-referrer");
  return response;
}

export function visitPage(
  visitor: Visitor,
  sections: readonly Section[],
  current: Section,
  content: Html,
  status = 200,
): Promise<Response> {
  const { site, connection } = visitor;
  const state = connection.live ? badge("good", "Active") : badge("neutral", "Not active yet");
  const body = html`<div class="who"><strong>${connection.name}</strong>${state}<a href="#menu">Menu</a></div>
<div class="content">${content}</div>${menu(visitor, sections, current)}`;
  return privatePage(site, { title: current.title, body, status, style: STYLE, script: SCRIPT });
}

export function stepMark(isDone: boolean, index: number): Html {
  return isDone
    ? html`<span class="step done"><span aria-hidden="true">✓</span><span class="unseen">Done: </span></span>`
    : html`<span class="step" aria-hidden="true">${index + 1}</span>`;
}

function menu(visitor: Visitor, sections: readonly Section[], current: Section): Html {
  const list = (title: string | undefined, members: readonly Section[]): Html | false => {
    const items = members.map((section, index) => {
      const mark = section.isDone && stepMark(section.isDone(visitor), index);
      return html`<li><a href="${visitor.href(section.path)}"${section === current && html` aria-current="page"`}>${mark}${section.label}</a></li>`;
    });
    return members.length > 0 && html`${title && html`<p>${title}</p>`}<ul>${items}</ul>`;
  };
  const rest = sections.filter(({ path }) => path !== "");
  return html`<nav id="menu" aria-label="Single sign-on">${list(
    undefined,
    sections.filter(({ path }) => path === ""),
  )}
${list(
  "Set up",
  rest.filter(({ isDone }) => isDone),
)}${list(
  "Manage",
  rest.filter(({ isDone }) => !isDone),
)}
<form method="post" action="${visitor.href("")}"><input type="hidden" name="do" value="leave">${button("End this visit", "plain")}</form></nav>`;
}
