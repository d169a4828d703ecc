/** SHA-256 in lower-case hex. The parts go in as JSON, so that no two lists run together into the same text. */
export async function digest(...parts: string[]): Promise<string> {
  const bytes = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(JSON.stringify(parts)));
  return toHex(new Uint8Array(bytes)).join("");
}

export function toHex(bytes: Uint8Array): string[] {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0"));
}
