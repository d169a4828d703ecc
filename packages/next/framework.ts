// Tells the web layer what only Next.js knows: the paths that the plugin fixed, or that it is missing.
import type { Framework } from "../web/settings/settings.js";
import { pluginPaths } from "./plugin-paths.js";

const NO_PLUGIN = {
  setting: "next.config",
  problem:
    'lacks the plugin, so the SAML endpoints do not exist. Wrap its export in withSaml2() from "next-saml2/plugin" and restart.',
};

/** What Next.js contributes to the settings. */
export function nextFramework(): Framework {
  const paths = pluginPaths();
  // Outside Next.js, as in a unit test, there is nothing for the plugin to do.
  return { paths, problems: !paths && process.env.NEXT_RUNTIME ? [NO_PLUGIN] : [] };
}
