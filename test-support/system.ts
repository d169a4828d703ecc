import { existsSync } from "node:fs";
import { createServer } from "node:net";
import path from "node:path";

/** The full path of a program on PATH, or undefined. */
export function which(program) {
  return (process.env.PATH ?? "")
    .split(path.delimiter)
    .map((folder) => path.join(folder, program))
    .find((file) => existsSync(file));
}

/**
 * Whether a suite must be skipped for want of Debian packages: `describe.skipIf(lacks("xmlsec1", which("xmlsec1")))`.
 * It says what to install. In CI it throws, since a skipped suite is a failure there.
 */
export function lacks(packages, present) {
  if (present) return false;
  const advice = `This suite needs system packages: apt-get install --no-install-recommends ${packages}`;
  if (process.env.CI) throw new Error(advice);
  process.stderr.write(`Skipped. ${advice}\n`);
  return true;
}

/** Like `lacks`, for a suite that starts a server such as Redis. `npm run check` leaves these suites out. */
export function lacksServer(packages, present) {
  return Boolean(process.env.TEST_WITHOUT_SERVERS) || lacks(packages, present);
}

/** A loopback port that was free a moment ago. */
export function freePort(): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().on("error", reject);
    server.listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}
