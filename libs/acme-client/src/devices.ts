// draft-ietf-acme-device-attest, and Rootline's tpm-activate-01.
import { createHmac } from 'node:crypto';
import { toBase64Url } from '@rootline/codec';
import type { Signer } from '@rootline/crypto';
import { isErrorCode, PkiError } from '@rootline/errors';
import { type Certificate, createRequest, type DeviceName } from '@rootline/x509';
import { z } from 'zod';
import type { Account } from './accounts.ts';
import { chooseChallenge } from './authorizations.ts';
import { checkChainOfKey, type CheckedChain } from './chain.ts';
import { AUTHORIZATION, CHALLENGE, invalidAnswer, ORDER, type Problem, readObject } from './objects.ts';
import { finalizeOrder } from './orders.ts';
import { describeProblem } from './problems.ts';
import type { AcmeSession } from './session.ts';
import type { Answer } from './transport.ts';

export interface DeviceAnswer {
  readonly type: string;
  /** `post` sends a payload to the challenge, and rejects if the challenge fails. */
  respond(keyAuthorization: string, post: (payload: object) => Promise<Answer>): Promise<unknown>;
}

export interface DeviceOrder {
  readonly identifier: DeviceName;
  readonly answer: DeviceAnswer;
  /** The attested key. */
  readonly signer: Signer;
  readonly roots: readonly Certificate[];
}

const bytes = z.base64url().transform((text): Uint8Array => Buffer.from(text, 'base64url'));
const CREDENTIAL = z.object({ idObject: bytes, encryptedSecret: bytes });

/** `attest` gives an attestation object. */
export function attestationAnswer(attest: (keyAuthorization: string) => Promise<Uint8Array>): DeviceAnswer {
  return {
    type: 'device-attest-01',
    respond: async (keyAuthorization, post) => post({ attObj: toBase64Url(await attest(keyAuthorization)) }),
  };
}

export function activationAnswer(tpm: {
  request(keyAuthorization: string): Promise<object>;
  activate(credential: z.output<typeof CREDENTIAL>): Promise<Uint8Array>;
}): DeviceAnswer {
  return {
    type: 'tpm-activate-01',
    async respond(keyAuthorization, post) {
      const offer = await post(await tpm.request(keyAuthorization));
      const credential = await tpm.activate(readObject('challenge', CREDENTIAL, offer));
      return post({ mac: createHmac('sha256', credential).update(keyAuthorization).digest('base64url') });
    },
  };
}

/** Rootline's own code tells a caller what to do next. */
function refusalOf(problem: Problem): PkiError {
  const { code } = problem;
  const isOurs = typeof code === 'string' && isErrorCode(code) && /^(DEVICE|ATTESTATION)_/.test(code);
  return new PkiError(
    isOurs ? code : 'ACME_ORDER_FAILED',
    `the server refuses the device: ${describeProblem(problem)}`,
  );
}

/** The server chooses the names of a device's certificate, so the CSR has none, and only its key is checked. */
export async function orderDeviceCertificate(
  session: AcmeSession,
  account: Account,
  { identifier, answer, signer, roots }: DeviceOrder,
): Promise<CheckedChain> {
  const placed = await session.post(account, (await session.directory()).newOrder, {
    identifiers: [identifier],
  });
  if (placed.location === undefined) throw invalidAnswer('the order has no Location');
  const [url, ...others] = readObject('order', ORDER, placed).authorizations ?? [];
  if (url === undefined || others.length > 0) throw invalidAnswer('the order has not one authorization');
  const authorization = readObject('authorization', AUTHORIZATION, await session.post(account, url));
  const { challenge, keyAuthorization } = chooseChallenge(authorization, account, [answer]);

  await answer.respond(keyAuthorization, async (payload) => {
    const outcome = await session.post(account, challenge.url, payload);
    const { status, error } = readObject('challenge', CHALLENGE, outcome);
    if (status === 'invalid') throw refusalOf(error ?? {});
    return outcome;
  });
  const certificate = await finalizeOrder(session, account, placed.location, await createRequest({ signer }));
  const { body } = await session.post(account, certificate);
  return checkChainOfKey(body, signer.publicKey.spki, roots, new Date());
}
