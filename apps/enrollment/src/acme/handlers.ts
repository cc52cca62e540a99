import { createHmac, timingSafeEqual } from 'node:crypto';
import { fromBase64, fromHex, toHex, utf8 } from '@rootline/codec';
import {
  assertLabel,
  type DeviceChallenge,
  type EnrollmentService,
  type Handlers,
  type Name,
} from '@rootline/contracts';
import { sha256 } from '@rootline/crypto';
import { PkiError } from '@rootline/errors';
import { validated } from '@rootline/host/api';
import { type DeviceName, deviceNameFlaw, isDeviceName, quoteName } from '@rootline/x509';
import { admit } from '../admission/admit.ts';
import type { Evidence } from '../admission/evidence.ts';
import { Challenges } from '../challenges.ts';
import { verifyStatement } from '../evidence/statement.ts';
import type { Registrar } from '../registrar.ts';
import { type Activation, beginActivation } from '../tpm/activation.ts';
import { tpmEvidence } from '../tpm/evidence.ts';
import { ActivationRequest } from '../tpm/request.ts';
import { issueAttested } from './finalize.ts';
import { findProofs, storeProof } from './proofs.ts';

type Challenge = Omit<DeviceChallenge, 'identifier'> & { readonly identifier: DeviceName };

function given(challenge: DeviceChallenge | undefined): Challenge {
  const { identifier, token, keyAuthorization } = challenge ?? {};
  if (!challenge || !identifier || !isDeviceName(identifier) || !token || !keyAuthorization)
    throw new PkiError(
      'REQUEST_INVALID',
      'the request needs a challenge with a token and a device identifier',
    );
  assertLabel('authorization_id', challenge.authorizationId);
  return { ...challenge, identifier: { type: identifier.type, value: identifier.value } };
}

export function acmeHandlers(registrar: Registrar): Handlers<typeof EnrollmentService> {
  const { context, tickets } = registrar;
  const takesTickets = context.config.deviceAppleMode === 'ticket';
  const activations = new Challenges<Activation & { macHash: string }>(context.database, 'acme');

  function flawOf(name: Name): string | undefined {
    if (!isDeviceName(name)) return 'names no device';
    // A ticket need not follow the draft's grammar.
    return takesTickets && name.type === 'permanent-identifier' && /^[!-~]{16,256}$/.test(name.value)
      ? undefined
      : deviceNameFlaw(name);
  }

  async function pass(
    { authorizationId, identifier }: Challenge,
    evidence: Evidence,
    publicKey: Uint8Array,
    deviceId?: string,
  ): Promise<void> {
    const { format, attestationType, claims } = evidence;
    const ticket =
      takesTickets && format === 'apple'
        ? await tickets.usable('apple', identifier.value, authorizationId, new Date())
        : undefined;
    const content = {
      format,
      attestationType,
      claims,
      identifiers: ticket ? evidence.identifiers : [identifier],
      isByTicket: Boolean(ticket),
    };
    if (!ticket && !deviceId && Object.keys(evidence.keys).length === 0)
      throw new PkiError('DEVICE_IDENTIFIER_MISMATCH', 'the statement attests no serial');
    await admit(registrar, {
      evidence,
      ...(ticket ? { deviceId: ticket.deviceId, isInvited: true } : { deviceId, ordered: identifier }),
      async alongside(transaction, { id }) {
        if (ticket) await tickets.redeem(transaction, ticket, authorizationId, id);
        await storeProof(transaction, authorizationId, { deviceId: id, publicKey, content });
      },
    });
  }

  return {
    checkIdentifiers({ identifiers }) {
      const refusals = identifiers.flatMap((name) => {
        const flaw = flawOf(name);
        return flaw
          ? { name, code: 'IDENTIFIER_MALFORMED', detail: `a value of type ${quoteName(name.type)} ${flaw}` }
          : [];
      });
      return Promise.resolve({ refusals });
    },

    async attest({ attObj, ...request }) {
      const challenge = given(request.challenge);
      const { evidence, key, deviceId } = await verifyStatement(registrar, attObj, challenge, new Date());
      await pass(challenge, evidence, key.spki, deviceId);
      return {};
    },

    async beginActivation({ challenge, payload }) {
      const [{ authorizationId, keyAuthorization }, now] = [given(challenge), new Date()];
      const request = validated(
        ActivationRequest.required({ key: true }),
        JSON.parse(payload),
        'the payload',
      );
      const { activation, credential, idObject, encryptedSecret } = await beginActivation(
        registrar,
        request,
        { extraData: sha256(utf8(keyAuthorization)), now },
      );
      const macHash = toHex(sha256(createHmac('sha256', credential).update(keyAuthorization).digest()));
      await activations.put(authorizationId, { ...activation, macHash }, now);
      return { idObject, encryptedSecret };
    },

    async finishActivation({ mac, ...request }) {
      const challenge = given(request.challenge);
      const activation = await activations.take(challenge.authorizationId, new Date());
      // The answer to a call that passed may have been lost.
      if (!activation && (await findProofs(context.database, [challenge.authorizationId])).length > 0)
        return {};
      if (!activation || !timingSafeEqual(sha256(mac), fromHex(activation.macHash)))
        throw new PkiError(
          'ACTIVATION_FAILED',
          activation ? 'the mac is not that of the credential' : 'no credential awaits an answer',
        );
      await pass(challenge, tpmEvidence(activation.claims), fromBase64(activation.keys.device ?? '')).catch(
        async (error: unknown) => {
          // The answer was right, so an authorizer that is away must not spend it.
          if (error instanceof PkiError && error.kind === 'unavailable')
            await activations.put(challenge.authorizationId, activation, new Date());
          throw error;
        },
      );
      return {};
    },

    issueAttested: async (request) => ({ issued: await issueAttested(registrar, request) }),
  };
}
