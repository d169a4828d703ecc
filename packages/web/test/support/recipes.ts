import { withSaml2 } from "next-saml2/plugin";
import { createSaml2RouteHandler } from "next-saml2/route";
import { onTestFinished, vi } from "vitest";
import { codeBlocks, createScratchApp } from "../../../../test-support/docs.js";
import { serve } from "../../../../test-support/http-server.js";
import { idpMetadata } from "../../../../test-support/metadata.js";
import { assertingParty } from "../../../../test-support/parties.js";
import { APP, SECRET, serveApp } from "./app.js";

/**
 * An app made of the code under one heading of a page. What the recipe leaves out is the usual set-up. `load` imports
 * one of the app's modules, such as `lib/users`.
 */
export async function runRecipe(page, heading, { baseUrl = APP, gate } = {}) {
  const blocks = codeBlocks(page);
  if (!blocks.some((block) => block.heading === heading)) throw new Error(`${page} has no code under "${heading}".`);
  const scratch = createScratchApp(blocks.filter((block) => block.heading === heading));
  onTestFinished(scratch.remove);
  const load = async (name) => {
    const block = scratch.resolve(name, { page, heading });
    return block && import(scratch.write(block));
  };

  const { url } = await serve((_, response) => response.end(idpMetadata()));
  const environment = {
    SAML2_BASE_URL: APP,
    SAML2_SESSION_SECRET: SECRET,
    SAML2_IDP_METADATA_URL: url,
  };
  const nextConfig = (await load("next.config"))?.default ?? withSaml2();
  for (const [name, value] of Object.entries({ ...environment, ...nextConfig.env })) vi.stubEnv(name, value);
  const logs = [];
  for (const level of ["warn", "error"]) vi.spyOn(console, level).mockImplementation((line) => logs.push(line));

  const { saml2 } = await load("saml2");
  const handlers =
    (await load("app/api/saml2/sso/[registrationId]/route")) ??
    createSaml2RouteHandler(saml2, { registrations: { okta: { assertingParty: assertingParty() } } });
  const app = await serveApp({ baseUrl, nextConfig, saml2, handlers, logs, gate });
  return { app, browser: app.browser(), load };
}
