import { randomBytes } from 'node:crypto';
import {
  challengeOf,
  creationOptions,
  type Expectation,
  readAssertion,
  readRegistration,
  type StoredCredential,
  verifyAssertion,
  verifyRegistration,
} from '@rootline/attestation';
import { toBase64Url } from '@rootline/codec';
import type { Output } from '@rootline/contracts/api';
import { PkiError } from '@rootline/errors';
import { administrativeAct } from '@rootline/events';
import type { Authority } from '../../authority.ts';
import type { Passkey } from '../../generated/client.ts';
import { assertFresh, type Principal } from '../callers/principal.ts';
import type { Operations } from '../operation.ts';
import { ConsoleSecrets, LIFETIMES_MS } from './secrets.ts';

type Parts = Pick<Authority, 'context' | 'orm'>;
type Session = NonNullable<Principal['session']>;
type Row = Pick<Passkey, 'id' | 'name' | 'createdAt' | 'usedAt'>;

const MAX_PASSKEYS = 20;
const COLUMNS = 'id, name, created_at AS "createdAt", used_at AS "usedAt"';

/** A passkey is the only factor, so it must have verified its user. */
function expectationOf(publicUrl: string, challenge: Uint8Array): Expectation {
  const { hostname, origin } = new URL(publicUrl);
  return { rpId: hostname, origins: [origin], challenge, requireUserVerification: true };
}

const viewOf = ({ id, name, createdAt, usedAt }: Row): Output<'addPasskey'> => ({
  id,
  name,
  createdAt: createdAt.toISOString(),
  usedAt: usedAt?.toISOString() ?? null,
});

function sessionOf({ session }: Principal): Session {
  if (!session)
    throw new PkiError('REQUEST_INVALID', "passkeys belong to the console's users; sign in there");
  return session;
}

export async function assertionOptions({ context }: Parts, now: Date): Promise<object> {
  const challenge = await new ConsoleSecrets(context.database).create('assertion', now);
  return {
    challenge,
    rpId: new URL(context.publicUrl).hostname,
    userVerification: 'required',
    timeout: LIFETIMES_MS.assertion,
  };
}

export async function verifyPasskey(
  { context: { database, publicUrl } }: Parts,
  json: unknown,
  now: Date,
): Promise<Pick<Passkey, 'id' | 'userId'>> {
  const response = readAssertion(json);
  const challenge = challengeOf(response);
  if (!(await new ConsoleSecrets(database).take('assertion', toBase64Url(challenge), now)))
    throw new PkiError('SIGN_IN_FAILED', 'the challenge is used or too old; try again');
  return database.transaction(async (transaction) => {
    // Locked, or a clone and its original could both pass with the same count.
    const [passkey] = await transaction.query<Pick<Passkey, 'id' | 'userId'> & StoredCredential>(
      `SELECT id, user_id AS "userId", public_key AS "publicKey", counter FROM ca.passkeys
       WHERE credential_id = $1 FOR NO KEY UPDATE`,
      [response.credentialId],
    );
    if (!passkey)
      throw new PkiError(
        'SIGN_IN_FAILED',
        'this passkey is not known here; get a link from `rootline console`',
      );
    const { counter } = verifyAssertion(response, expectationOf(publicUrl, challenge), passkey);
    // WebAuthn §7.2, step 6. Nothing signs the handle, so its absence hides nothing.
    const { userHandle } = (json as { response: { userHandle?: unknown } }).response;
    if (userHandle && userHandle !== passkey.userId)
      throw new PkiError('SIGN_IN_FAILED', 'the passkey names another user than the one who added it');
    await transaction.query('UPDATE ca.passkeys SET counter = $2, used_at = $3 WHERE id = $1', [
      passkey.id,
      counter,
      now,
    ]);
    return passkey;
  });
}

export function passkeyOperations({
  context,
  orm,
}: Parts): Operations<'beginPasskey' | 'addPasskey' | 'listPasskeys' | 'removePasskey'> {
  const { database, outbox, publicUrl, config } = context;
  const secrets = new ConsoleSecrets(database);
  const passkeysOf = ({ userId }: Session): Promise<Passkey[]> =>
    orm((db) => db.passkey.findMany({ where: { userId }, orderBy: { createdAt: 'asc' } }));

  return {
    async beginPasskey({ principal, now }) {
      const session = sessionOf(principal);
      assertFresh(principal, now);
      const { userId, userName: name } = session;
      const options = {
        challenge: await secrets.create('registration', now, { userId }),
        timeout: LIFETIMES_MS.registration,
        ...creationOptions({ id: new URL(publicUrl).hostname, name: config.caName }, { id: userId, name }),
        excludeCredentials: (await passkeysOf(session)).map(({ credentialId }) => ({
          type: 'public-key',
          id: toBase64Url(credentialId),
        })),
        authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
        attestation: 'none',
      };
      return { options };
    },

    async addPasskey({ principal, input, now }) {
      const { userId } = sessionOf(principal);
      const response = readRegistration(input.response);
      const challenge = challengeOf(response);
      if ((await secrets.take('registration', toBase64Url(challenge), now))?.userId !== userId)
        throw new PkiError(
          'CEREMONY_UNKNOWN',
          "the challenge is used, too old or another user's; begin again",
        );
      const { credentialId, publicKey, counter } = verifyRegistration(
        response,
        expectationOf(publicUrl, challenge),
        { anchors: {} },
        now,
      );
      return database.transaction(async (transaction) => {
        // So that concurrent calls count each other's.
        await transaction.query('SELECT FROM ca.console_users WHERE id = $1 FOR NO KEY UPDATE', [userId]);
        const [added] = await transaction.query<Row>(
          `INSERT INTO ca.passkeys (id, user_id, name, credential_id, public_key, counter)
           SELECT $1, $2, $3, $4, $5, $6 WHERE (SELECT count(*) FROM ca.passkeys WHERE user_id = $2) < ${MAX_PASSKEYS}
           ON CONFLICT DO NOTHING RETURNING ${COLUMNS}`,
          [randomBytes(12).toString('hex'), userId, input.name, credentialId, publicKey, counter],
        );
        if (!added)
          throw new PkiError(
            'PASSKEY_REFUSED',
            `this passkey is known already, or the user has ${MAX_PASSKEYS}`,
          );
        await outbox.add(transaction, [administrativeAct(principal.actor, 'passkey.add', added.id)]);
        return viewOf(added);
      });
    },

    listPasskeys: async ({ principal }) => ({ items: (await passkeysOf(sessionOf(principal))).map(viewOf) }),

    removePasskey: ({ principal, id }) =>
      database.transaction(async (transaction) => {
        const [removed] = await transaction.query<Row>(
          `DELETE FROM ca.passkeys WHERE id = $1 AND user_id = $2 RETURNING ${COLUMNS}`,
          [id, sessionOf(principal).userId],
        );
        if (!removed) throw new PkiError('PASSKEY_NOT_FOUND', 'you have no passkey with this id');
        await outbox.add(transaction, [administrativeAct(principal.actor, 'passkey.remove', id)]);
        return viewOf(removed);
      }),
  };
}
