// What we take from Better Auth at run time. An old version lacks some of it, and a named import would then stop the
// build before we could say why.
import * as root from "better-auth";
import * as api from "better-auth/api";
import * as oauth2 from "better-auth/oauth2";
import { misconfigured } from "../../core/errors/configuration.js";

export const OLDEST_VERSION = "1.7.30";

const take = <Module extends object, Name extends keyof Module>(module: Module, name: Name): Module[Name] =>
  Reflect.get(module, name);

export const APIError = take(api, "APIError");
export const createAuthEndpoint = take(api, "createAuthEndpoint");
export const createAuthMiddleware = take(api, "createAuthMiddleware");
export const getCurrentAdapter = take(root, "getCurrentAdapter");
export const getSessionFromCtx = take(api, "getSessionFromCtx");
export const handleOAuthUserInfo = take(oauth2, "handleOAuthUserInfo");
export const isAPIError = take(api, "isAPIError");
export const setShouldSkipSessionRefresh = take(api, "setShouldSkipSessionRefresh");

export function requireWhatWeImport(): void {
  const needed = [createAuthEndpoint?.serverOnly, getCurrentAdapter, isAPIError, setShouldSkipSessionRefresh];
  if (!needed.every(Boolean)) misconfigured("saml2Plugin()", `needs Better Auth ${OLDEST_VERSION} or later.`);
}
