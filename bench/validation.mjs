// Us and three other validators on the same responses.
import assert from "node:assert/strict";
import { createPrivateKey, privateDecrypt, publicEncrypt, randomBytes } from "node:crypto";
import { createPeers } from "./peers/index.mjs";
import { figure, interleave, kilobytes, ms, report, verdict } from "./support/measure.mjs";
import * as messages from "./support/messages.mjs";

const TARGET = 10;
const CASES = [
  // The first case warms up every contender's code for the rest.
  { name: "usual", groups: 4, timing: { warmUpRounds: 15 } },
  { name: "usual, encrypted", groups: 4, encrypt: { certificate: messages.spKey.certificate } },
  { name: "150 groups", groups: 150, timing: { rounds: 9, warmUpRounds: 1 } },
  // One call of a peer takes seconds.
  { name: "1,500 groups", groups: 1500, timing: { rounds: 3, warmUpRounds: 0 } },
];

const validate = await messages.validator();
async function ours(base64) {
  const { principal } = await validate(Buffer.from(base64, "base64"));
  return { name: principal.name, groups: principal.attributes.groups };
}

// What no validator can avoid in an encrypted response.
const privateKey = createPrivateKey(messages.spKey.privateKey);
const wrapped = publicEncrypt(privateKey, randomBytes(32));
const unwrap = () => assert.equal(privateDecrypt(privateKey, wrapped).length, 32);

const rows = [];
for (const { name, groups, encrypt, timing } of CASES) {
  const attributes = messages.attributes(groups);
  const xml = await messages.response(groups, { attributes, encrypt });
  const base64 = Buffer.from(xml).toString("base64");
  const forged = await messages.response(groups, { attributes, encrypt, credential: messages.spKey });

  const tasks = encrypt ? { rsa: unwrap } : {};
  for (const [contender, run] of Object.entries({ "next-saml2": ours, ...createPeers(messages, Boolean(encrypt)) })) {
    await assert.rejects(run(Buffer.from(forged).toString("base64")), `${contender} accepted a stranger's signature`);
    assert.deepEqual(await run(base64), { name: messages.USER, groups: attributes.groups }, contender);
    tasks[contender] = async () => assert.equal((await run(base64)).groups.length, groups);
  }

  const { "next-saml2": our, rsa, ...peers } = await interleave(tasks, { sliceMs: 150, ...timing });
  const ratio = Math.min(...Object.values(peers)) / our;
  rows.push({
    Response: `${name}, ${kilobytes(xml.length)}`,
    "next-saml2": rsa ? `${ms(our)}, of which RSA takes ${ms(rsa)}` : ms(our),
    ...Object.fromEntries(Object.entries(peers).map(([peer, time]) => [peer, ms(time)])),
    "Times faster than the fastest": figure(ratio),
    Target: encrypt ? "none" : verdict(ratio >= TARGET, `at least ${TARGET}`),
  });
}
report("Validating one response", rows);
