import { directory } from "@/directory";

export const { GET, POST, PUT, PATCH, DELETE } = directory.handlers;
