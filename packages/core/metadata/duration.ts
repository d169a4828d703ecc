// Reads the durations by which metadata says how long it may be kept.
import { token, type XmlElement } from "../xml/tree.js";

const DURATION = /^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;
const SECONDS_PER_UNIT = [365 * 86_400, 30 * 86_400, 86_400, 3600, 60, 1];

/** An xs:duration attribute in seconds, if it can be read. */
export function durationAttribute(element: XmlElement, name: string): number | undefined {
  const match = DURATION.exec(token(element, name) ?? "");
  return match
    ? SECONDS_PER_UNIT.reduce((sum, unit, index) => sum + unit * Number(match[index + 1] ?? 0), 0)
    : undefined;
}
