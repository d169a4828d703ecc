import { existsSync } from "node:fs";
import { freePort, lacks, which } from "../../test-support/system.js";
import { startServer } from "./server.js";

const program = which("dnsmasq") ?? "/usr/sbin/dnsmasq";

export const lacksDnsmasq = () => lacks("dnsmasq-base", existsSync(program));

/** A DNS server on loopback that knows only the records that it is given, and asks no other server. */
export async function startDnsmasq() {
  const port = await freePort();
  const flags = [
    ...["--keep-in-foreground", "--conf-file=/dev/null", "--pid-file=", "--no-resolv", "--no-hosts", "--local=/#/"],
    ...["--bind-interfaces", "--listen-address=127.0.0.1", `--port=${port}`],
  ];
  let server = await startServer(flags, { port, program });
  return {
    address: `127.0.0.1:${port}`,
    async publishTxt(name, value) {
      await server.close();
      flags.push(`--txt-record=${name},${value}`);
      server = await startServer(flags, { port, program });
    },
    close: () => server.close(),
  };
}
