import { connections } from "@/sso";

export const { GET, POST } = connections.handlers;
