import { expect, it, vi } from "vitest";
import { Saml2AuthenticationError } from "../../../core/errors/error.js";
import { fault } from "../../../core/errors/reasons.js";
import { reportProblem } from "../../pages/problem.js";

it.each(["store_unavailable", "directory_unavailable", "metadata_unavailable"])(
  "answers %s with 503, and logs it as an error",
  (reason) => {
    const log = { warn: vi.fn(), error: vi.fn() };
    expect(reportProblem(log, "Login", new Saml2AuthenticationError(fault(reason))).status).toBe(503);
    expect([log.warn.mock.calls.length, log.error.mock.calls.length]).toEqual([0, 1]);
  },
);
