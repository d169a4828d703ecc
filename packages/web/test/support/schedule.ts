import { createHash } from "node:crypto";
import { vi } from "vitest";

/** Numbers from 0 to 1 that follow from the seed. */
function randomFrom(seed) {
  let count = 0;
  return () => createHash("sha256").update(`${seed} ${count++}`).digest().readUInt32BE() / 2 ** 32;
}

/**
 * Runs tasks one at a time on the fake clock, and switches between them wherever they pause. `pause(seconds)` waits
 * for a random time with that mean, so each seed gives another order of events.
 */
export function createSchedule(seed) {
  const random = randomFrom(seed);
  const waiting = [];
  let running = 0;

  function handOn() {
    if (--running > 0 || waiting.length === 0) return;
    const { until, resume } = waiting.sort((a, b) => a.until - b.until).shift();
    vi.setSystemTime(Math.max(Date.now(), until));
    running++;
    resume();
  }

  const pause = (seconds) =>
    new Promise((resume) => {
      waiting.push({ until: Date.now() + Math.round(-Math.log(1 - random()) * seconds * 1000), resume });
      handOn();
    });

  function all(tasks) {
    running += tasks.length;
    return Promise.all(tasks.map((task) => pause(0).then(task).finally(handOn)));
  }

  return { pause, all, random };
}
