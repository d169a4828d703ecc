// An Auth.js adapter over lists in memory, for versions 4 and 5.

export function createAdapter(tables = { users: [], accounts: [], sessions: [] }) {
  const { users, accounts, sessions } = tables;
  const add = (list, row) => list[list.push({ ...row }) - 1];
  const getUser = (id) => users.find((user) => user.id === id) ?? null;
  const findSession = (token) => sessions.find(({ sessionToken }) => sessionToken === token);
  return {
    getUser,
    createUser: (user) => add(users, { ...user, id: crypto.randomUUID() }),
    updateUser: (change) => Object.assign(getUser(change.id), change),
    getUserByEmail: (email) => users.find((user) => user.email === email) ?? null,
    getUserByAccount: ({ provider, providerAccountId }) =>
      getUser(accounts.find((row) => row.provider === provider && row.providerAccountId === providerAccountId)?.userId),
    linkAccount: (account) => add(accounts, account),
    createSession: (session) => add(sessions, session),
    getSessionAndUser(token) {
      const session = findSession(token);
      return session ? { session: { ...session }, user: getUser(session.userId) } : null;
    },
    updateSession: (change) => Object.assign(findSession(change.sessionToken), change),
    deleteSession: (token) => findSession(token) && sessions.splice(sessions.indexOf(findSession(token)), 1)[0],
  };
}

/** Auth.js gives a password login a JWT whatever the strategy. Apps with database sessions make a row in its place. */
export function sessionRowsForPasswords(adapter) {
  async function encode({ token }) {
    const expires = new Date(Date.now() + 30 * 86_400_000);
    return (await adapter.createSession({ sessionToken: crypto.randomUUID(), userId: token.sub, expires }))
      .sessionToken;
  }
  return { encode };
}
