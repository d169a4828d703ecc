// Notices a connection that stays open but never answers, as after a firewall forgot it or its server vanished.

export type Send = <Reply>(command: () => Promise<Reply>) => Promise<Reply>;

/** Longer than a request waits for its store, so that no call is refused while an earlier one could still succeed. */
const REFUSE_AFTER_SECONDS = 3;
const REPLACE_AFTER_SECONDS = 10;

/**
 * Returns a function that runs a command, and watches how long the oldest unanswered one stays the oldest. A slow
 * queue moves on, but a silent connection does not, even as one of a cluster's many. First new commands are refused,
 * since each would be held in memory with its request, and then `replace` is called, again and again until it
 * succeeds.
 */
export function watchSilence(replace: () => Promise<void>): Send {
  const unanswered = new Set<Promise<unknown>>();
  let oldest: Promise<unknown> | undefined;
  let silentSeconds = 0;
  let timer: ReturnType<typeof setInterval> | undefined;

  async function forgetOnceReplaced(): Promise<void> {
    const abandoned = [...unanswered];
    await replace();
    for (const reply of abandoned) unanswered.delete(reply);
  }

  // Counting steps, not reading a clock: a process that was busy or frozen has not yet read its answers.
  function step(): void {
    const [first] = unanswered;
    silentSeconds = first && first === oldest ? silentSeconds + 1 : 0;
    oldest = first;
    if (silentSeconds > 0 && silentSeconds % REPLACE_AFTER_SECONDS === 0) forgetOnceReplaced().catch(() => {});
    if (unanswered.size === 0) {
      clearInterval(timer);
      [timer, oldest, silentSeconds] = [undefined, undefined, 0];
    }
  }

  return async (command) => {
    if (silentSeconds >= REFUSE_AFTER_SECONDS && oldest && unanswered.has(oldest)) {
      throw new Error(`Redis has not answered for ${silentSeconds} seconds`);
    }
    const reply = command();
    unanswered.add(reply);
    if (!timer) {
      timer = setInterval(step, 1000);
      timer.unref?.();
    }
    try {
      return await reply;
    } finally {
      unanswered.delete(reply);
    }
  };
}
