import * as v from "valibot";

/** A user's attributes as a test or a users file gives them. */
export const attributeSettings = v.record(
  v.string(),
  v.union([v.string("must be text."), v.array(v.string("must be text."))], "must be text or a list of texts."),
  "must be an object.",
);
