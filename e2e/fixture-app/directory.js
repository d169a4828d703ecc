import { createDirectory } from "next-saml2/scim";
import { Pool } from "pg";
import { saml2 } from "@/saml2";

const connectionString = process.env.FIXTURE_DIRECTORY_URL;

export const directory = createDirectory(saml2, { database: new Pool({ connectionString }) });
/** Most tests have no database, and so sign in without the directory. */
export const directoryForLogins = connectionString ? directory : undefined;
