import { vi } from "vitest";
import { guardsEveryWayIn } from "./support/auth-js-ways-in.js";

vi.mock("next-auth", async () => ({ ...(await import("next-auth-4")), customFetch: undefined }));
vi.mock("next-auth/jwt", () => import("next-auth-4/jwt"));

guardsEveryWayIn();
