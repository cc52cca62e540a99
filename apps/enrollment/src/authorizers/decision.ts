import { PkiError } from '@rootline/errors';
import { type Logger, waitAtMost } from '@rootline/platform';
import type { Authorizer, Candidate, Verdict } from '../ports.ts';

const DEADLINE_MS = 8000;
const VERDICTS: readonly unknown[] = ['allow', 'deny', 'unknown'] satisfies Verdict[];

export const inventoryAuthorizer: Authorizer = {
  name: 'inventory',
  authorize: ({ device }) => Promise.resolve(device?.isListed ? 'allow' : 'unknown'),
};

export const allowAllAuthorizer: Authorizer = {
  name: 'allow-all',
  authorize: () => Promise.resolve('allow'),
};

/** Asks them all. One that fails might have denied, so no other's yes makes up for it. */
export async function isAllowed(
  authorizers: readonly Authorizer[],
  candidate: Candidate,
  logger: Logger,
): Promise<boolean> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  async function ask(authorizer: Authorizer): Promise<Verdict | undefined> {
    try {
      const verdict = await waitAtMost(
        DEADLINE_MS,
        Promise.try(() => authorizer.authorize(structuredClone(candidate), signal)),
      );
      if (!VERDICTS.includes(verdict)) throw new Error('it gave no verdict in time');
      return verdict;
    } catch (error) {
      logger.warn({ err: error, authorizer: authorizer.name }, 'an authorizer failed');
      return undefined;
    }
  }
  const verdicts = await Promise.all(authorizers.map(ask));
  const [denier, failed] = [authorizers[verdicts.indexOf('deny')], authorizers[verdicts.indexOf(undefined)]];
  if (denier) throw new PkiError('DEVICE_DENIED', `the authorizer ${denier.name} denies this device`);
  if (failed) throw new PkiError('AUTHORIZER_UNAVAILABLE', `the authorizer ${failed.name} cannot decide now`);
  return verdicts.includes('allow');
}
