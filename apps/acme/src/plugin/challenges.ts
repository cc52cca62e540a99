import { PkiError } from '@rootline/errors';
import type { Config } from '@rootline/platform';
import { type ChallengeTypes, isHostName, usualChallengeTypes } from '../authorizations/authorization.ts';
import type { Judge } from '../authorizations/routes.ts';
import { keyAuthorizationOf } from '../challenges/proof.ts';
import { toProblem } from '../problems.ts';
import type { Surroundings } from '../server.ts';
import { PlainVerdict } from './calls.ts';
import { BUILT_IN } from './options.ts';
import { describeAccount, type Parts } from './parts.ts';
import type { AcmeIdentifier, ChallengeVerifier, Verifiers } from './ports.ts';

export function offeredBy({
  builtIn = BUILT_IN,
  challenges = [],
  devices = [],
}: Verifiers = {}): ChallengeTypes {
  const kept: string[] = builtIn.filter((type) => !challenges.some((own) => own.type === type));
  return (identifier) => {
    if (!isHostName(identifier)) return devices.length > 0 ? ['device-attest-01'] : [];
    const kind = identifier.value.startsWith('*.') ? 'wildcard' : identifier.type;
    return [
      ...usualChallengeTypes(identifier).filter((type) => kept.includes(type)),
      ...challenges.filter(({ proves }) => proves.some((one) => one === kind)).map(({ type }) => type),
    ];
  };
}

/** The user's challenges are judged within the request, since a payload may be a secret and so is not stored. */
export function ownChallenges(
  { options: { verifiers }, database, calls }: Parts,
  { acmeAuthorizationLifetime }: Config,
): Surroundings['challenges'] {
  return (authorizations, failures) => {
    const judgeBy =
      (verifier: ChallengeVerifier): Judge =>
      async ({ id, accountId, identifier, token }, thumbprint, payload) => {
        failures.check(accountId);
        const response = {
          identifier: identifier as AcmeIdentifier,
          token,
          keyAuthorization: keyAuthorizationOf({ token, thumbprint }),
          account: await describeAccount(database, accountId),
          payload,
        };
        const verdict = await calls.ask(`the verifier of ${verifier.type}`, PlainVerdict, (signal) =>
          verifier.verify(response, signal),
        );
        const problem = verdict.ok
          ? undefined
          : toProblem(new PkiError('VALIDATION_RESPONSE_WRONG', verdict.reason));
        if (problem) failures.count(accountId);
        const now = new Date();
        const validUntil = new Date(now.getTime() + acmeAuthorizationLifetime);
        await authorizations.settle(id, verifier.type, problem, now, validUntil);
      };
    return {
      typesFor: offeredBy(verifiers),
      judges: new Map(verifiers?.challenges?.map((verifier) => [verifier.type, judgeBy(verifier)])),
    };
  };
}
