export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/**
 * The median milliseconds that one call of each task takes. The tasks take turns in short slices, so that whatever
 * else the machine is doing falls on them all alike. A slice is timed whole, so garbage collection counts.
 */
export async function interleave(tasks, { rounds = 15, sliceMs = 100, warmUpRounds = 3 } = {}) {
  const samples = Object.fromEntries(Object.keys(tasks).map((name) => [name, []]));
  for (let round = -warmUpRounds; round < rounds; round++) {
    for (const [name, task] of Object.entries(tasks)) {
      const start = performance.now();
      let calls = 0;
      do {
        await task();
        calls++;
      } while (performance.now() - start < sliceMs);
      if (round >= 0) samples[name].push((performance.now() - start) / calls);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, times]) => [name, median(times)]));
}

export function heapBytes() {
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export const figure = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 6 });
export const ms = (value) => `${figure(value)} ms`;
export const kilobytes = (bytes) => `${figure(bytes / 1000)} KB`;

/** A target beside whether it was met. A miss makes the run end non-zero. */
export function verdict(met, target) {
  if (!met) process.exitCode = 1;
  return `${target}: ${met ? "met" : "MISSED"}`;
}

/** Prints a Markdown table. */
export function report(title, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  const columns = Object.keys(rows[0]);
  console.log(
    [
      `\n${title}\n`,
      line(columns),
      line(columns.map(() => "---")),
      ...rows.map((row) => line(Object.values(row))),
    ].join("\n"),
  );
}
