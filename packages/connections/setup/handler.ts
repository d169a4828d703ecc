// Sends a request to its set-up page, once it is known to belong to a visit.
import { isSameOrigin } from "../../web/http/requests.js";
import { Html, html } from "../../web/pages/html.js";
import { plainText, redirectTo } from "../../web/pages/page.js";
import { problemPage, reportProblem } from "../../web/pages/problem.js";
import type { Site } from "../../web/settings/site.js";
import { openConnection } from "../registration.js";
import type { Service } from "../service.js";
import { currentVisit, LINK_PARAMETER, setupPath } from "../visit.js";
import { appName, disabledPage, enter, noVisitPage } from "./entrance.js";
import { readForm, toForm } from "./form.js";
import { privatePage, visitPage } from "./layout.js";
import { sectionsFor } from "./pages/overview.js";
import { type Form, NOTICE_PARAMETER, Objection, object, type Section, type Visitor } from "./section.js";

export type SetupHandler = (
  request: Request,
  context: { params: Promise<Record<string, string | string[] | undefined>> },
) => Promise<Response>;

export function createSetupHandler(service: Service): SetupHandler {
  return async (request, context) => {
    let site: Site | undefined;
    try {
      site = service.site(request.headers);
      const segments = Object.values((await context?.params) ?? {}).find(Array.isArray) ?? [];
      return await serve(service, site, request, segments);
    } catch (error) {
      if (error instanceof Objection) return plainText(400, error.message);
      return problemPage(reportProblem(service.log, "A set-up page", error), { title: "Set-up is unavailable" }, site);
    }
  };
}

async function serve(
  service: Service,
  site: Site,
  request: Request,
  [id, path = "", ...more]: string[],
): Promise<Response> {
  const isPost = request.method === "POST";
  if (isPost && !isSameOrigin(request.headers, site.origin)) {
    const body = html`<p>The form came from another site, so nothing was changed.</p>`;
    return privatePage(site, { title: "That request was refused", body, status: 403 });
  }
  const query = toForm(new URL(request.url).searchParams);
  // The sender decides when the body arrives, and may hold it back until the link is revoked. So it is read first.
  const posted = isPost ? readForm(request) : undefined;
  await posted?.catch(() => {});
  const visit = await currentVisit(service.links, site, request.headers);
  if (id === undefined) {
    const secret = ((await posted) ?? query).text(LINK_PARAMETER);
    if (secret) return enter(service, site, request.method, secret, visit);
    return visit
      ? redirectTo(site.origin + setupPath(site, service.options.path, visit.connectionId))
      : noVisitPage(site);
  }

  // The id in the URL chooses nothing. It keeps a tab of one customer's from changing another's, visited since.
  const stored = visit?.connectionId === id ? await service.connections.byId(id) : undefined;
  if (!visit || !stored) return noVisitPage(site);
  if (stored.disabled) return disabledPage(site);
  const visitor: Visitor = {
    service,
    site,
    visit,
    connection: await openConnection(service, stored),
    app: appName(site),
    href: (page) => setupPath(site, service.options.path, id, page),
    report: (type, summary) => service.report({ type, connectionId: id, linkId: visit.linkId, summary }),
  };
  const sections = sectionsFor(visitor);
  const section = more.length === 0 && sections.find((candidate) => candidate.path === path);
  if (!section) {
    const body = html`<p>It does not exist, or your link does not open it.</p><a class="button" href="${visitor.href("")}">Go to the overview</a>`;
    return privatePage(site, { title: "No such page", body, status: 404 });
  }

  let form: Form = query;
  try {
    if (!posted)
      return await visitPage(
        visitor,
        sections,
        section,
        html`${notice(section, query)}${await section.show(visitor, query)}`,
      );
    form = await posted;
    const done = await act(visitor, section, form);
    return done instanceof Html ? await visitPage(visitor, sections, section, done) : done;
  } catch (error) {
    if (!(error instanceof Objection)) throw error;
    const alert = html`<div class="note ${error.tone}" role="alert">${error.message}</div>`;
    return visitPage(visitor, sections, section, html`${alert}${await section.show(visitor, form)}`, 400);
  }
}

async function act(visitor: Visitor, section: Section, form: Form): Promise<Html | Response> {
  const action = own(section.actions, form.text("do")) ?? object("This page cannot do that. Load it again.");
  const done = await action(visitor, form);
  if (done instanceof Html || done instanceof Response) return done;
  const query = done.notice ? `?${NOTICE_PARAMETER}=${done.notice}` : "";
  return redirectTo(visitor.site.origin + visitor.href(done.page ?? section.path) + query);
}

function notice({ notices }: Section, query: Form): Html | undefined {
  const text = own(notices, query.text(NOTICE_PARAMETER));
  return text === undefined ? undefined : html`<div class="note good" role="status">${text}</div>`;
}

function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record && Object.hasOwn(record, key) ? record[key] : undefined;
}
