import { guardsEveryWayIn } from "./support/auth-js-ways-in.js";

guardsEveryWayIn();
