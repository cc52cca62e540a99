import { randomBytes } from 'node:crypto';
import {
  challengeOf,
  creationOptions,
  readAssertion,
  readRegistration,
  type StoredCredential,
  verifyAssertion,
  verifyRegistration,
} from '@rootline/attestation';
import { bytesEqual, toBase64Url } from '@rootline/codec';
import { DEVICE_ENROLLED } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { administrativeAct, newEvent } from '@rootline/events';
import type { ApiCaller, Operations } from '@rootline/host/api';
import { admit } from '../admission/admit.ts';
import { summaryOf, viewOf } from '../api/views.ts';
import { CHALLENGE_LIFETIME_MS, Challenges } from '../challenges.ts';
import { blocked } from '../devices/device.ts';
import { trustFor } from '../evidence/trust.ts';
import type { SecurityKey } from '../generated/client.ts';
import type { Registrar } from '../registrar.ts';
import { assertKeyPolicy, SECURITY_KEY } from './policy.ts';

type Name = 'beginKeyRegistration' | 'registerSecurityKey' | 'beginKeyAssertion' | 'verifyKeyAssertion';

/** `subject` is a new key's name, or a known one's id. */
type Ceremonies = Challenges<{ actor: string; subject: string }>;

async function begin(
  ceremonies: Ceremonies,
  actor: string,
  subject: string,
  now: Date,
): Promise<{ challenge: string; timeout: number }> {
  const challenge = toBase64Url(randomBytes(32));
  await ceremonies.put(challenge, { actor, subject }, now);
  return { challenge, timeout: CHALLENGE_LIFETIME_MS };
}

async function finish(
  ceremonies: Ceremonies,
  actor: string,
  challenge: Uint8Array,
  now: Date,
): Promise<string> {
  const ceremony = await ceremonies.take(toBase64Url(challenge), now);
  if (ceremony?.actor !== actor)
    throw new PkiError('CEREMONY_UNKNOWN', "the challenge is used, too old or another caller's; begin again");
  return ceremony.subject;
}

export function securityKeyOperations(registrar: Registrar): Operations<Name, ApiCaller> {
  const { context, orm, devices, trust } = registrar;
  const policy = context.config.deviceSecurityKeys;
  const { hostname, origin } = new URL(context.publicUrl);
  const { rpId = hostname, origins = [origin], userVerification } = policy;
  const expected = { rpId, origins, requireUserVerification: userVerification === 'required' };
  const registrations: Ceremonies = new Challenges(context.database, 'registration');
  const assertions: Ceremonies = new Challenges(context.database, 'assertion');

  async function keyOf(deviceId: string): Promise<SecurityKey> {
    const key = await orm((db) => db.securityKey.findUnique({ where: { deviceId } }));
    if (!key) throw new PkiError('DEVICE_NOT_FOUND', 'no security key has this id');
    return key;
  }

  return {
    async beginKeyRegistration({ principal, input: { name }, now }) {
      const options = {
        ...(await begin(registrations, principal.actor, name, now)),
        ...creationOptions(
          { id: rpId, name: context.config.caName },
          { id: toBase64Url(randomBytes(16)), name },
        ),
        attestation: policy.conveyance,
        authenticatorSelection: {
          authenticatorAttachment: policy.attachment,
          residentKey: 'discouraged',
          userVerification,
        },
      };
      return { options };
    },

    async registerSecurityKey({ principal: { actor }, input, now }) {
      const response = readRegistration(input.response);
      const challenge = challengeOf(response);
      const name = await finish(registrations, actor, challenge, now);
      const key = verifyRegistration(
        response,
        { ...expected, challenge },
        await trustFor(trust, response.attestationObject),
        now,
      );
      assertKeyPolicy(policy, key);
      const evidence = {
        format: SECURITY_KEY,
        attestationType: key.type,
        keys: {},
        identifiers: key.identifiers,
        claims: { ...key.claims, fmt: key.fmt },
        needsListing: true,
      };
      const { id } = await admit(registrar, {
        ...{ evidence, name, isInvited: true },
        async alongside(transaction, { id: deviceId }) {
          const added = await transaction.query(
            `INSERT INTO enrollment.security_keys (device_id, credential_id, public_key, counter) VALUES ($1, $2, $3, $4)
             ON CONFLICT DO NOTHING RETURNING device_id`,
            [deviceId, key.credentialId, key.publicKey, key.counter],
          );
          if (added.length === 0)
            throw new PkiError('SECURITY_KEY_REFUSED', 'this credential is already registered');
          await context.outbox.add(transaction, [
            administrativeAct(actor, 'device.create', deviceId),
            newEvent(DEVICE_ENROLLED, {
              deviceId,
              purpose: 'security-key',
              format: SECURITY_KEY,
              attestationType: key.type,
            }),
          ]);
        },
      });
      return viewOf(registrar, id);
    },

    async beginKeyAssertion({ principal, id, now }) {
      const allowCredentials = [{ type: 'public-key', id: toBase64Url((await keyOf(id)).credentialId) }];
      return {
        options: {
          ...(await begin(assertions, principal.actor, id, now)),
          rpId,
          userVerification,
          allowCredentials,
        },
      };
    },

    async verifyKeyAssertion({ principal, id, input, now }) {
      const response = readAssertion(input.response);
      const challenge = challengeOf(response);
      const [subject, key, device] = await Promise.all([
        finish(assertions, principal.actor, challenge, now),
        keyOf(id),
        devices.get(id),
      ]);
      if (subject !== id || !bytesEqual(response.credentialId, key.credentialId))
        throw new PkiError('SECURITY_KEY_REFUSED', 'the assertion is for another security key');
      if (device.state === 'blocked') throw blocked(device);
      const { userVerified } = await context.database.transaction(async (transaction) => {
        // Locked, or a clone and its original could both pass with the same count.
        const [stored] = (await transaction.query(
          'SELECT public_key AS "publicKey", counter FROM enrollment.security_keys WHERE device_id = $1 FOR NO KEY UPDATE',
          [id],
        )) as [StoredCredential];
        const verified = verifyAssertion(response, { ...expected, challenge }, stored);
        await transaction.query('UPDATE enrollment.security_keys SET counter = $2 WHERE device_id = $1', [
          id,
          verified.counter,
        ]);
        return verified;
      });
      return { device: summaryOf(device), userVerified };
    },
  };
}
