import { common } from "../../vitest.config.js";

export default { ...common, test: { include: ["tools/fuzz/*.fuzz.ts"] } };
