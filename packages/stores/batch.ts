// Gathers the calls of one tick, such as the keys of one session, so that they share a round trip.

/** Far more than one request asks for, and well within what a Lua script can unpack. */
const MAX_BATCH = 1000;

/**
 * Returns a function that adds an item to the next batch, and resolves to what `send` gives for that whole batch.
 * A batch is closed before it is sent, so no call gets an answer that was read before it was made.
 */
export function batched<Item, Answer>(send: (items: Item[]) => Promise<Answer>): (item: Item) => Promise<Answer> {
  let open: { items: Item[]; answer: Promise<Answer> } | undefined;

  return (item) => {
    if (!open || open.items.length >= MAX_BATCH) {
      const items: Item[] = [];
      const answer = Promise.resolve().then(() => {
        if (open?.items === items) open = undefined;
        return send(items);
      });
      open = { items, answer };
    }
    open.items.push(item);
    return open.answer;
  };
}
