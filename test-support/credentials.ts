import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { generateCredential } from "../packages/idp/credential.js";
import { oncePerRun } from "./once-per-run.js";

/** A key and its certificate. A key takes a quarter of a second to make, so each name has one for the whole run. */
export function credentialOf(commonName) {
  const file = (folder) => path.join(folder, "credential.json");
  const generate = (folder) => writeFileSync(file(folder), JSON.stringify(generateCredential({ commonName })));
  return JSON.parse(readFileSync(file(oncePerRun(`key-${commonName}`, generate)), "utf8"));
}
