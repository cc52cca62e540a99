import { PkiError } from '@rootline/errors';
import { networkOf, waitAtMost } from '@rootline/platform';
import { z } from 'zod';
import { ownedBy } from '../accounts/account.ts';
import type { AnswerDeviceChallenge } from '../challenges/devices.ts';
import type { ChallengeType, DeviceChallengeType } from '../challenges/proof.ts';
import type { Validations } from '../challenges/validations.ts';
import type { JsonObject } from '../requests/jws.ts';
import { readPayload } from '../requests/payload.ts';
import type { AccountRequest, Router } from '../requests/router.ts';
import { PATHS, type Urls } from '../urls.ts';
import {
  type Authorization,
  authorizationStatus,
  type Challenge,
  type ChallengeTypes,
  isHostName,
  listedChallenges,
  offeredChallenges,
  subjectOf,
} from './authorization.ts';
import type { Authorizations } from './authorizations.ts';

const Deactivation = z.object({ status: z.literal('deactivated') });

// Some clients take "processing" for a failure, so most answers should already be final.
const VALIDATION_WAIT_MS = 3000;

/** Judges a response within its request, and settles the authorization. */
export type Judge = (authorization: Authorization, thumbprint: string, payload: JsonObject) => Promise<void>;

export interface Challenges {
  readonly typesFor: ChallengeTypes;
  /** By challenge type, for those that are not Rootline's own. */
  readonly judges?: ReadonlyMap<string, Judge>;
}

function challengeOf(authorization: Authorization, type: string, typesFor: ChallengeTypes): Challenge {
  const challenge = offeredChallenges(authorization, typesFor).find((candidate) => candidate.type === type);
  if (!challenge) throw new PkiError('NOT_FOUND', 'there is no such challenge');
  return challenge;
}

/** A client that was told "pending" would poll a challenge that nothing will ever validate. */
function assertUnanswered(authorization: Authorization, now: Date): void {
  if (authorization.chosen) {
    throw new PkiError(
      'CHALLENGE_NOT_CHOSEN',
      `this authorization was answered by ${authorization.chosen.type}, and takes no second challenge`,
    );
  }
  const status = authorizationStatus(authorization, now);
  if (status !== 'pending')
    throw new PkiError('AUTHORIZATION_ENDED', `the authorization is ${status}; place a new order`);
}

export function authorizationRoutes(
  router: Router,
  {
    authorizations,
    validations,
    answerDevice,
    challenges: { typesFor, judges },
    urls,
  }: {
    authorizations: Authorizations;
    validations: Validations;
    answerDevice: AnswerDeviceChallenge;
    challenges: Challenges;
    urls: Urls;
  },
): void {
  const load = async ({ account, params }: AccountRequest): Promise<Authorization> =>
    ownedBy(account, await authorizations.find(params.id), 'authorization');

  const challengeBody = (
    { id, token, credential }: Authorization,
    { type, status, validatedAt, error }: Challenge,
  ): object => ({
    type,
    url: urls.challenge(id, type),
    status,
    token,
    ...(type === 'tpm-activate-01' && status === 'pending' ? credential : {}),
    validated: validatedAt ?? undefined,
    error: status === 'invalid' ? error : undefined,
  });

  const pollAfter = ({ chosen }: Authorization): Record<string, number> =>
    chosen?.status === 'processing' ? { 'retry-after': 1 } : {};

  router.forAccount(PATHS.authorization, async (request) => {
    let authorization = await load(request);
    if (request.payload) {
      readPayload(Deactivation, request.payload);
      await authorizations.end(authorization.id, 'deactivated', new Date());
      authorization = await load(request);
    }
    const { identifier, isWildcard } = isHostName(authorization.identifier)
      ? subjectOf(authorization.identifier)
      : { identifier: authorization.identifier, isWildcard: false };
    return {
      headers: pollAfter(authorization),
      body: {
        identifier,
        status: authorizationStatus(authorization, new Date()),
        expires: authorization.expiresAt,
        challenges: listedChallenges(authorization, typesFor).map((challenge) =>
          challengeBody(authorization, challenge),
        ),
        wildcard: isWildcard || undefined,
      },
    };
  });

  router.forAccount(PATHS.challenge, async (request) => {
    let authorization = await load(request);
    const { id, accountId, identifier, token } = authorization;
    const { type, status } = challengeOf(authorization, request.params.type, typesFor);

    // Any JSON object starts the validation; an empty payload only reads.
    if (request.payload && status === 'pending') {
      assertUnanswered(authorization, new Date());
      const { thumbprint } = request.account.key;
      const judge = judges?.get(type);
      if (judge) await judge(authorization, thumbprint, request.payload);
      else if (isHostName(identifier)) {
        const attempt = {
          authorizationId: id,
          accountId,
          type: type as ChallengeType,
          token,
          identifier,
          thumbprint,
        };
        const { concluded } = await validations.begin(attempt, networkOf(request.address));
        await waitAtMost(VALIDATION_WAIT_MS, concluded);
      } else await answerDevice(authorization, type as DeviceChallengeType, thumbprint, request.payload);
      authorization = await load(request);
      if (authorization.chosen?.type !== type) assertUnanswered(authorization, new Date());
    }
    return {
      headers: pollAfter(authorization),
      links: [{ url: urls.authorization(id), rel: 'up' }],
      body: challengeBody(authorization, challengeOf(authorization, type, typesFor)),
    };
  });
}
