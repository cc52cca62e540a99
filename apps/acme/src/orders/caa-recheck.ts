import { required } from '@rootline/contracts';
import { PkiError } from '@rootline/errors';
import { isHostName, subjectOf } from '../authorizations/authorization.ts';
import type { Authorizations } from '../authorizations/authorizations.ts';
import type { ChallengeType } from '../challenges/proof.ts';
import type { Validator } from '../challenges/validator.ts';
import { refusalOf, type Subproblem, toProblem, toSubproblem } from '../problems.ts';
import type { Urls } from '../urls.ts';
import type { Order, OrderAuthorization } from './order.ts';

const DEADLINE_MS = 8000;

/** An authorization may be a day old, and CAA records say what is permitted now (RFC 8659 §3). */
export function caaRecheck(
  validator: Pick<Validator, 'checkCaa'>,
  authorizations: Authorizations,
  urls: Urls,
): (order: Order, now: Date) => Promise<void> {
  return async (order, now) => {
    const [accountUrl, signal] = [urls.account(order.accountId), AbortSignal.timeout(DEADLINE_MS)];
    async function check({ id, identifier, challengeType }: OrderAuthorization): Promise<Subproblem[]> {
      if (!isHostName(identifier)) return [];
      try {
        const type = required(challengeType ?? undefined, 'challenge') as ChallengeType;
        await validator.checkCaa({ ...subjectOf(identifier), type, accountUrl }, signal);
        return [];
      } catch (error) {
        if (!(error instanceof PkiError)) throw error;
        // Were it reused, the client would never get to try the method that the records now ask for.
        if (error.code === 'CAA_FORBIDS') await authorizations.end(id, 'revoked', now, toProblem(error));
        return [toSubproblem(error, identifier)];
      }
    }
    const subproblems = (await Promise.all(order.authorizations.map(check))).flat();
    if (subproblems.length > 0) throw refusalOf(subproblems);
  };
}
