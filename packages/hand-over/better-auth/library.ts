// What we take from Better Auth at run time. An old version lacks some of it, and a named import would then stop the
// build before we could say why.
import * as root from "better-auth";
import * as api from "better-auth/api";
import * as cookies from "better-auth/cookies";
import * as signing from "better-auth/crypto";
import * as oauth2 from "better-auth/oauth2";
import { misconfigured } from "../../core/errors/configuration.js";

export const OLDEST_VERSION = "1.7.30";

const take = <Module extends object, Name extends keyof Module>(module: Module, name: Name): Module[Name] =>
  Reflect.get(module, name);

export const APIError: typeof api.APIError = take(api, "APIError");
export const createAuthEndpoint: typeof api.createAuthEndpoint = take(api, "createAuthEndpoint");
export const createAuthMiddleware: typeof api.createAuthMiddleware = take(api, "createAuthMiddleware");
export const getCurrentAdapter: typeof root.getCurrentAdapter = take(root, "getCurrentAdapter");
export const getSessionFromCtx: typeof api.getSessionFromCtx = take(api, "getSessionFromCtx");
export const handleOAuthUserInfo: typeof oauth2.handleOAuthUserInfo = take(oauth2, "handleOAuthUserInfo");
export const isAPIError: typeof api.isAPIError = take(api, "isAPIError");
export const makeSignature: typeof signing.makeSignature = take(signing, "makeSignature");
export const setSessionCookie: typeof cookies.setSessionCookie = take(cookies, "setSessionCookie");
export const setShouldSkipSessionRefresh: typeof api.setShouldSkipSessionRefresh = take(
  api,
  "setShouldSkipSessionRefresh",
);

export function requireWhatWeImport(): void {
  const needed = [createAuthEndpoint?.serverOnly, getCurrentAdapter, isAPIError, setShouldSkipSessionRefresh];
  if (!needed.every(Boolean)) misconfigured("saml2Plugin()", `needs Better Auth ${OLDEST_VERSION} or later.`);
}
