/** The app's own configuration of Auth.js or Better Auth. A test fills it in. */
export const config = { providers: [] };
