// The registration id of a federation's IdP. Apps store it as part of each account's key, so it must never change.
// It can be read back, so any instance finds the IdP without having met it. It has no capitals, since databases often
// ignore case, and no dots, since Next.js takes a path that ends like a file name for one.

export function memberId(federationId: string, entityId: string): string {
  const escaped = entityId.replace(/[^a-z0-9]/gu, (character) =>
    character === "." ? "-" : Buffer.from(character).toString("hex").replace(/../g, "_$&"),
  );
  return `${federationId}__${escaped}`;
}

/** The entity ID from which `memberId` makes exactly this id, if there is one. */
export function entityIdIn(federationId: string, id: string): string | undefined {
  const entityId = id
    .slice(`${federationId}__`.length)
    .replaceAll("-", ".")
    .replace(/(?:_[0-9a-f]{2})+/g, (bytes) => Buffer.from(bytes.replaceAll("_", ""), "hex").toString());
  return entityId && memberId(federationId, entityId) === id ? entityId : undefined;
}
