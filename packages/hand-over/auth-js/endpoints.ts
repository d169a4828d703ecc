// Calls one of Auth.js's endpoints inside the process, in the way that its version wants.
import { parse } from "cookie";
import { NextRequest } from "next/server.js";
import { CALL_BASE_PATH, calls, type Findings, type Question } from "./call.js";

type RouteHandler = (request: NextRequest) => Promise<Response>;
type ApiHandler = (req: object, res: object) => Promise<unknown>;

/** Version 5's `handlers`, or version 4's one function. */
export type Handlers = { readonly GET: RouteHandler; readonly POST: RouteHandler } | ApiHandler;

export interface Message extends Question {
  readonly origin: string;
  /** Such as `session` or `callback/saml2`. */
  readonly action: string;
  readonly headers: Headers;
  readonly query?: Record<string, string>;
  /** Makes it a POST. */
  readonly form?: Record<string, string>;
}

export interface Answer extends Findings {
  readonly response: Response;
}

export async function callAuthJs(handlers: Handlers, message: Message): Promise<Answer> {
  const call: Question & Findings = { login: message.login, inspect: message.inspect };
  const response = await calls.run(call, () =>
    typeof handlers === "function" ? callVersion4(handlers, message) : callVersion5(handlers, message),
  );
  if (call.error) throw call.error;
  return { response, config: call.config, session: call.session };
}

function callVersion5(handlers: Exclude<Handlers, ApiHandler>, message: Message): Promise<Response> {
  const { origin, action, headers, query, form } = message;
  const url = `${origin}${CALL_BASE_PATH}/${action}?${new URLSearchParams(query)}`;
  const method = form ? "POST" : "GET";
  return handlers[method](new NextRequest(url, { method, headers, body: form && new URLSearchParams(form) }));
}

/** As the Pages Router would. In its App Router form it reads the browser's cookies, whatever request it is given. */
async function callVersion4(handler: ApiHandler, { action, headers, query, form }: Message): Promise<Response> {
  const req = {
    method: form ? "POST" : "GET",
    query: { ...query, nextauth: action.split("/") },
    body: form,
    headers: Object.fromEntries(headers),
    cookies: parse(headers.get("cookie") ?? ""),
  };
  const written = new Map<string, string | string[]>();
  let status = 200;
  let body: unknown = null;
  const res = {
    getHeader: (name: string) => written.get(name),
    setHeader: (name: string, value: string | string[]) => written.set(name, value),
    status(code: number) {
      status = code;
      return res;
    },
    send(value: unknown) {
      body = value ?? null;
    },
    end() {},
  };
  await handler(req, res);
  const pairs = [...written].flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  return Response.json(body, { status, headers: pairs as [string, string][] });
}
