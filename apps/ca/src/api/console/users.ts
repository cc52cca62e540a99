import { randomBytes } from 'node:crypto';
import type { Output, SignedIn } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { ServiceContext } from '@rootline/host';
import { pageOf } from '@rootline/host/api';
import type { Queryable } from '@rootline/store';
import { assertFresh, ownerOf, type Principal } from '../callers/principal.ts';
import type { Operations } from '../operation.ts';
import { ConsoleSecrets, LIFETIMES_MS } from './secrets.ts';

export interface User {
  readonly id: string;
  readonly name: string;
  readonly role: SignedIn['role'];
  readonly passkeys: number;
  readonly createdAt: Date;
}

const COLUMNS = `id, name, role, created_at AS "createdAt", (SELECT count(*) FROM ca.passkeys WHERE user_id = console_users.id) AS passkeys`;

const viewOf = ({ name, role, passkeys, createdAt }: User): Output<'removeConsoleUser'> => ({
  name,
  role,
  passkeys,
  createdAt: createdAt.toISOString(),
});

export async function findUser(
  database: Queryable,
  id: string | null | undefined,
): Promise<User | undefined> {
  return (await database.query<User>(`SELECT ${COLUMNS} FROM ca.console_users WHERE id = $1`, [id]))[0];
}

/** The role is the user's present one. */
export async function principalOfSession(database: Queryable, secret: string, now: Date): Promise<Principal> {
  const session = await new ConsoleSecrets(database).find('session', secret, now);
  const user = session && (await findUser(database, session.userId));
  if (!session || !user) throw new PkiError('SESSION_INVALID', 'the session has ended; sign in again');
  const owner = ownerOf('console', user.name);
  return {
    ...{ kind: 'console', actor: owner, owner, role: user.role, scope: null, certificate: null },
    session: { userId: user.id, userName: user.name, startedAt: session.createdAt },
  };
}

export function userOperations({
  database,
  outbox,
  publicUrl,
}: ServiceContext): Operations<'createConsoleLink' | 'listConsoleUsers' | 'removeConsoleUser'> {
  return {
    createConsoleLink: ({ principal, input, now }) =>
      database.transaction(async (transaction) => {
        assertFresh(principal, now);
        // What was handed to an auditor must not become an administrator's.
        await transaction.query(
          `DELETE FROM ca.console_secrets USING ca.console_users WHERE user_id = id AND name = $1 AND role = 'auditor' AND $2 = 'admin'`,
          [input.user, input.role],
        );
        const [{ id: userId, name, role }] = (await transaction.query<User>(
          `INSERT INTO ca.console_users AS known (id, name, role) VALUES ($1, $2, coalesce($3, 'admin'))
           ON CONFLICT (name) DO UPDATE SET role = coalesce($3, known.role) RETURNING id, name, role`,
          [randomBytes(16).toString('base64url'), input.user, input.role],
        )) as [User];
        const secret = await new ConsoleSecrets(transaction).create('link', now, { userId });
        await outbox.add(transaction, [
          administrativeAct(principal.actor, 'console.link', `${name}:${role}`),
        ]);
        // A fragment is in no request, and so in no log.
        const url = `${publicUrl}/console/#link=${secret}`;
        return {
          url,
          user: name,
          role,
          expiresAt: new Date(now.getTime() + LIFETIMES_MS.link).toISOString(),
        };
      }),

    async listConsoleUsers({ input: { cursor = '', limit } }) {
      const users = await database.query<User>(
        `SELECT ${COLUMNS} FROM ca.console_users WHERE name > $1 ORDER BY name LIMIT $2`,
        [cursor, limit + 1],
      );
      return pageOf(users.map(viewOf), limit, ({ name }) => name);
    },

    removeConsoleUser: ({ principal, name }) =>
      database.transaction(async (transaction) => {
        const [user] = await transaction.query<User>(
          `DELETE FROM ca.console_users WHERE name = $1 RETURNING ${COLUMNS}`,
          [name],
        );
        if (!user) throw new PkiError('CONSOLE_USER_NOT_FOUND', 'no user of the console has this name');
        await outbox.add(transaction, [administrativeAct(principal.actor, 'console-user.remove', name)]);
        return viewOf(user);
      }),
  };
}
