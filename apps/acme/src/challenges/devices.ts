import { toBase64Url } from '@rootline/codec';
import { PkiError } from '@rootline/errors';
import type { Telemetry } from '@rootline/platform';
import { z } from 'zod';
import type { Authorization } from '../authorizations/authorization.ts';
import type { Authorizations } from '../authorizations/authorizations.ts';
import type { Enrollment } from '../backend.ts';
import type { Limit } from '../limits/limits.ts';
import { type Problem, toProblem } from '../problems.ts';
import type { JsonObject } from '../requests/jws.ts';
import { readPayload } from '../requests/payload.ts';
import { type DeviceChallengeType, keyAuthorizationOf } from './proof.ts';
import { outcomeCounter } from './validations.ts';

export interface DeviceChallengeParts extends Telemetry {
  readonly authorizations: Authorizations;
  readonly enrollment: Enrollment;
  /** By account. */
  readonly failures: Limit;
}

export type AnswerDeviceChallenge = (
  authorization: Authorization,
  type: DeviceChallengeType,
  thumbprint: string,
  payload: JsonObject,
) => Promise<void>;

const bytes = z
  .string()
  .regex(/^[\w+/-]*={0,2}$/, 'must be base64url')
  .transform((text) => Buffer.from(text, 'base64url'));

/** Apple's devices send `{}` when they cannot attest, and smallstep's client an `error`. */
function attestationIn(payload: JsonObject): Uint8Array {
  const { attObj } = readPayload(z.object({ attObj: bytes.nullish() }), payload);
  if (attObj?.length) return attObj;
  throw new PkiError(
    'ATTESTATION_MALFORMED',
    'the response holds no attestation in "attObj"; the device may be unable to attest',
  );
}

/** A refusal makes the challenge invalid. While enrollment or an authorizer is away, it stays pending and the call rejects. */
export function deviceChallenges({
  authorizations,
  enrollment,
  failures,
  logger,
  metrics,
}: DeviceChallengeParts): AnswerDeviceChallenge {
  const outcomes = outcomeCounter(metrics);

  return async ({ id, accountId, identifier, token }, type, thumbprint, payload) => {
    failures.check(accountId);
    const challenge = {
      authorizationId: id,
      identifier,
      token,
      keyAuthorization: keyAuthorizationOf({ token, thumbprint }),
    };
    let problem: Problem | undefined;
    try {
      if (type === 'device-attest-01') await enrollment.attest({ challenge, attObj: attestationIn(payload) });
      else if ('mac' in payload)
        await enrollment.finishActivation({ challenge, ...readPayload(z.object({ mac: bytes }), payload) });
      else {
        const { idObject, encryptedSecret } = await enrollment.beginActivation({
          challenge,
          payload: JSON.stringify(payload),
        });
        await authorizations.offerCredential(id, {
          idObject: toBase64Url(idObject),
          encryptedSecret: toBase64Url(encryptedSecret),
        });
        return;
      }
    } catch (error) {
      if (!(error instanceof PkiError) || error.kind === 'unavailable' || error.kind === 'internal')
        throw error;
      problem = toProblem(error, 400);
      failures.count(accountId);
    }
    await authorizations.settle(id, type, problem, new Date());
    const outcome = problem?.code ?? 'valid';
    outcomes.inc({ type, outcome });
    // Without the identifier, which may be a ticket.
    logger.info({ type, account: accountId, outcome, detail: problem?.detail }, 'challenge concluded');
  };
}
