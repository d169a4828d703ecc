import { randomUUID } from "node:crypto";

export const MICROSOFT = "http://schemas.microsoft.com/";
const CLAIMS = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/";
export const GROUPS = `${MICROSOFT}ws/2008/06/identity/claims/groups`;
export const guids = (length) => Array.from({ length }, () => randomUUID());

export function entraClaims(groups) {
  return {
    [`${MICROSOFT}identity/claims/tenantid`]: guids(1),
    [`${MICROSOFT}identity/claims/objectidentifier`]: guids(1),
    [`${MICROSOFT}identity/claims/displayname`]: ["Sample User"],
    [`${MICROSOFT}identity/claims/identityprovider`]: [`https://sts.windows.net/${randomUUID()}/`],
    [`${MICROSOFT}claims/authnmethodsreferences`]: [`${MICROSOFT}claims/multipleauthn`],
    [`${CLAIMS}givenname`]: ["Sample"],
    [`${CLAIMS}surname`]: ["User"],
    [`${CLAIMS}emailaddress`]: ["sample.user@example.com"],
    [`${CLAIMS}name`]: ["sample.user@example.onmicrosoft.com"],
    [GROUPS]: groups,
  };
}
