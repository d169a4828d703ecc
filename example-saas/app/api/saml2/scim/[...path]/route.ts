import { directory } from "@/sso";

export const { GET, POST, PUT, PATCH, DELETE } = directory.handlers;
